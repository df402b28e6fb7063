//! Who may ask for what.

use std::net::{Ipv4Addr, Ipv6Addr};

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN, USER_AGENT};
use axum::http::{HeaderMap, HeaderName};
use axum::middleware::Next;
use axum::response::Response;

use super::clients::Client;
use super::routes::Shared;
use crate::console::Refusal;

/// For every route of the API.
pub(super) async fn admit(
    State(api): Shared,
    Extension(client): Extension<Client>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let headers = request.headers();
    let origin = text(headers, ORIGIN).split_once("://").map(|(_, host)| host);
    if headers.contains_key(ORIGIN) && !origin.is_some_and(|it| it.eq_ignore_ascii_case(text(headers, HOST)))
    {
        return Err(Refusal::Forbidden("a page of another origin may not use the API"));
    }
    let bearer =
        text(headers, AUTHORIZATION).split_once(' ').filter(|it| it.0.eq_ignore_ascii_case("bearer"));
    if bearer.zip(api.console.token()).is_some_and(|((_, given), token)| token.is(given.trim())) {
        client.trust();
    } else if !is_literal(text(headers, HOST)) {
        return Err(FOREIGN_HOST);
    }
    Ok(next.run(request).await)
}

/// For the routes that change something or show a number.
pub(super) async fn need_token(
    State(api): Shared,
    Extension(client): Extension<Client>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    match api.console.token() {
        _ if client.has_token() => Ok(next.run(request).await),
        Some(_) => Err(Refusal::Unauthorized),
        None => Err(Refusal::Forbidden(
            "the switch has no `token_file`, so it changes nothing and shows no number",
        )),
    }
}

/// For the routes of scrapers, which may know the monitor by any name.
pub(super) async fn admit_scraper(
    State(api): Shared,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let headers = request.headers();
    let is_browser = text(headers, USER_AGENT).starts_with("Mozilla/");
    if is_browser && api.console.token().is_some() && !is_literal(text(headers, HOST)) {
        return Err(FOREIGN_HOST);
    }
    Ok(next.run(request).await)
}

const FOREIGN_HOST: Refusal = Refusal::Forbidden("name the monitor by its IP address, or as localhost");

fn text(headers: &HeaderMap, name: HeaderName) -> &str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// Whether the host is one that nobody's DNS server can point at the monitor.
fn is_literal(host: &str) -> bool {
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |it| it.0);
    match name.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => name.eq_ignore_ascii_case("localhost") || name.parse::<Ipv4Addr>().is_ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::is_literal;

    #[test]
    fn only_addresses_and_localhost_are_safe_from_rebinding() {
        assert!(
            ["127.0.0.1", "10.0.0.1:80", "[::1]", "[::1]:9464", "LocalHost:1"].into_iter().all(is_literal)
        );
        assert!(
            !["", "a.example", "localhost.example:1", "127.0.0.1.example", "[a]"].into_iter().any(is_literal)
        );
    }
}
