// The switch's page, in Chromium. The tests share one switch, and each has lines of its own.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { startExchange, TOKEN } from "./exchange.js";

/** @typedef {import("playwright-core").Page} Page */

const [exchange, browser] = await Promise.all([
  startExchange(),
  chromium.launch({ executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(), args: ["--disable-gpu"] }),
]);
after(() => {
  exchange.stop();
  return browser.close();
});
await exchange.simulate("expect registered");

/**
 * Opens the page in a new tab. The test fails if the page throws, breaks its Content-Security-Policy, or puts the token in a URL.
 * @param {import("node:test").TestContext} t
 * @param {{token?: string, mocks?: Record<string, (query: URLSearchParams) => object>}} options `mocks` are by route.
 */
async function open(t, { token = TOKEN, mocks = {} } = {}) {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
  page.setDefaultTimeout(20_000);
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
  page.on("request", (request) => request.url().includes(TOKEN.slice(0, 16)) && faults.push(request.url()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  if (process.env.PAGE_FROM_SOURCE) {
    await page.route(/\/(page\.\w+)?$/, async (route) => {
      const name = route.request().url().split("/").pop() || "index.html";
      await route.fulfill({ response: await route.fetch(), path: fileURLToPath(new URL(`../../mgc-switch/src/page/${name}`, import.meta.url)) });
    });
  }
  for (const [name, mock] of Object.entries(mocks)) {
    await page.route(`**/api/${name}*`, (route) => route.fulfill({ json: mock(new URL(route.request().url()).searchParams) }));
  }
  await page.goto(exchange.url + (token && `#token=${token}`));
  await shows(page, "#link", "live");
  return page;
}

/** Waits until an element has this text. @param {Page} page @param {string} selector @param {string | RegExp} hasText */
const shows = (page, selector, hasText) => page.locator(selector).filter({ hasText }).first().waitFor();
/** Waits until one of the first 32 lines has this state. @param {Page} page @param {number} line @param {string} state */
const cellIs = (page, line, state) => page.locator(`#cell-0-${line - 1}`).and(page.getByTitle(`${line}: ${state}`)).waitFor();
/** @param {Page} page @param {string} name */
const click = (page, name) => page.getByRole("button", { name, exact: true }).click();

/** @param {Page} page @param {string[]} keys */
async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

/** Tabs to an element, which proves that the keyboard reaches it. @param {Page} page @param {string} selector */
async function tabTo(page, selector) {
  for (let stops = 0; stops < 40; stops++) {
    await press(page, "Tab");
    if (await page.locator(`${selector}:focus`).count()) return;
  }
  assert.fail(`Tab does not reach ${selector}`);
}

/** @param {number} line @param {string} number */
const dial = (line, number) => [`off-hook port/${line}`, `expect port/${line} dial-tone`, `dial port/${line} ${number}`];

test("a call shows in its cells, its row and its ladder, and Release ends it only when confirmed", async (t) => {
  const page = await open(t);
  await shows(page, "#gateways-count", "2 of 2 in service");
  await cellIs(page, 1, "idle");
  await exchange.simulate(...dial(1, "05551234"), "expect span/1/1 received A5551234E", "answer span/1/1", "expect port/1 hears span/1/1");
  await cellIs(page, 1, "busy");
  await shows(page, "#calls tr", /2001.*05551234.*answered.*office:port\/1 → border:span\/1\/1/);

  await page.locator("#calls").getByText("Ladder").click();
  await shows(page, "#ladder .lane:nth-of-type(1) .arrow.right", /Notify.*port\/1/);
  await page.locator("#ladder .lane:nth-of-type(2) .arrow.right", { hasText: "span/1/1" }).first().click();
  await shows(page, "#ladder details[open] pre", /^(!|MEGACO)\/\d.*span\/1\/1/s);
  await press(page, "Escape");

  await click(page, "Release…");
  await click(page, "Cancel");
  await exchange.simulate("wait 200", "expect port/1 hears span/1/1");
  await shows(page, "#outcome", "Nothing has been changed");
  await click(page, "Release…");
  await click(page, "Release");
  await exchange.simulate("expect span/1/1 idle", "on-hook port/1");
  await shows(page, "#records tr", /2001.*05551234.*16 normal clearing/);
  await shows(page, "#calls-count", "none");
  await cellIs(page, 1, "idle");
});

test("the keyboard alone blocks a line, unblocks it, opens a call and releases it", async (t) => {
  const page = await open(t);
  await tabTo(page, "#map");
  await press(page, "ArrowDown", "ArrowLeft");
  await shows(page, "#termination", "office:port/32 · 2032 · idle");
  assert.equal(await page.getAttribute("#map", "aria-activedescendant"), "cell-0-31");
  await tabTo(page, "#block");
  await press(page, "Enter");
  await cellIs(page, 32, "blocked");
  await exchange.simulate("off-hook port/32", "expect port/32 congestion", "on-hook port/32");
  await press(page, "Tab", "Enter");
  await cellIs(page, 32, "idle");

  await exchange.simulate(...dial(32, "2003"), "expect port/3 ringing", "off-hook port/3", "expect port/3 hears port/32");
  await shows(page, "#termination", "busy");
  await tabTo(page, "#map");
  await press(page, "Enter");
  await shows(page, "#call-title", "Call from 2032 to 2003");
  await press(page, "Escape");
  await tabTo(page, '[aria-label="Calls"]');
  await press(page, "ArrowDown", "ArrowRight");
  // The focus outlasts an update of the row.
  await shows(page, "#calls tr", /0:0[2-9]|0:[1-5]\d/);
  await press(page, "Enter");
  await shows(page, "#question :focus", "Cancel");
  await press(page, "Shift+Tab", "Enter");
  await shows(page, "#records tr", /2032.*2003/);
  await exchange.simulate("on-hook port/3", "on-hook port/32");
});

test("the other buttons reach the switch, and a refusal is shown", async (t) => {
  const page = await open(t);
  await shows(page, "#termination", "office:port/1");
  await click(page, "Lamp on");
  await shows(page, "#outcome", "Message waiting on for office:port/1: done");
  await page.click("#cell-2-0");
  await shows(page, "#termination", "border:span/1/1");
  await click(page, "Drain group");
  await shows(page, "#outcome", "Drain border:<b>city</b>: blocked, and no call is left");
  await shows(page, "#total-x", "24 blocked");
  await click(page, "Unblock group");
  await shows(page, "#total-x", /^0 blocked/);

  const border = page.locator("#gateways tr", { hasText: "border" });
  await border.getByText("Block", { exact: true }).click();
  await shows(page, "#gateways tr", /border.*blocked/);
  await border.getByText("Unblock").click();
  await shows(page, "#total-x", /^0 blocked/);
  await border.getByText("Hand off…").click();
  await click(page, "Hand off");
  await shows(page, "#outcome", /Hand off border: failed: .*hand_off_to/);

  await click(page, "Audit");
  await shows(page, "#question", /Audit.*nothing to do/s);
  await click(page, "Close");
  await click(page, "Recover…");
  await shows(page, "#question-title", "Recovery");
  await click(page, "Close");
  await click(page, "Reload configuration");
  await shows(page, "#outcome", "Reload the configuration: done");
  appendFileSync(exchange.file, "nonsense = 1\n");
  await click(page, "Reload configuration");
  await shows(page, "#outcome", /failed: .*nonsense/s);
});

test("a wrong token is named, and the right one is kept for the tab only", async (t) => {
  const page = await open(t, { token: "wrong" });
  await shows(page, "#banner", "The token is wrong");
  assert.equal(page.url(), exchange.url);
  await shows(page, "#termination", /^office:port\/1 · idle$/);
  assert.ok(await page.isDisabled("#block"));
  await page.getByText("Details").first().click();
  await shows(page, "#question", /Gateway office.*Forms lacking on lines: none/s);
  await press(page, "Escape");

  await page.fill("#token", TOKEN);
  await press(page, "Enter");
  await page.reload();
  await shows(page, "#termination", "2001");
  assert.deepEqual(await page.context().storageState(), { cookies: [], origins: [] });
  await click(page, "Forget token");
  await shows(page, "#banner", "Enter the token");
});

/** @param {string} name */
const gateway = (name) => ({
  name, mid: name, status: "in_service", blocked: false, version: 3, profile: name,
  dialect: { lines: [name] }, counters: { timeouts: 0, errors: 0 }, groups: [],
});
/** @param {string[]} names */
const status = (names) => ({ version: "0", mid: names[0], has_token_file: true, authorized: true, gateways: names.map(gateway) });

test("markup stays text wherever it comes from, and no two states have the same sign", async (t) => {
  const text = '"><img src=x><b>bold</b>';
  const time = "2026-03-01T09:30:00.000Z";
  const leg = { gateway: text, termination: text };
  const call = { id: text, calling: text, called: text, state: text, started_at: time, cause: 16, incoming: leg, outgoing: leg };
  const data = Buffer.from(text).toString("hex");
  const page = await open(t, { mocks: {
    status: () => status([text]),
    states: () => ({ groups: [{ gateway: text, name: text, kind: "lines", states: "ibcxfqo" }] }),
    terminations: () => ({ terminations: [{ termination: text, state: "idle", number: text }] }),
    calls: () => ({ total: 1, calls: [call] }),
    records: () => ({ records: [call] }),
    warnings: () => ({ warnings: [{ time, level: "WARN", message: text }] }),
    recover: () => ({ silent: [], plan: [{ summary: text }] }),
    ladder: () => ({ messages: [{ time, gateway: text, flow: "sent", data, arrows: [{ lines: [text] }] }] }),
  } });
  await click(page, "Recover…");
  await shows(page, "#question", /Apply this plan\?.*<b>bold/s);
  await click(page, "Cancel");
  await shows(page, "#outcome", "Plan a recovery: done");
  await click(page, "Release…");
  await click(page, "Cancel");
  await page.locator("#calls").getByText("Ladder").click();
  await page.click("#ladder .arrow");
  const places = ["#identity", "#gateways", "#map", "#termination", "#group", "#calls", "#records", "#warnings", "#question", "#lanes", ".arrow", "pre"];
  for (const place of places) assert.ok((await page.textContent(place))?.includes(text), place);
  assert.equal(await page.locator("img, b").count(), 0);

  const signs = await page.locator("#map .cell:visible").evaluateAll((cells) => cells.map((cell) => getComputedStyle(cell, "::before").content));
  assert.equal(new Set(signs).size, 7);
});

for (const [gateways, size] of [[1, 100_000], [4000, 25]]) {
  test(`100,000 terminations stay usable in groups of ${size}`, async (t) => {
    const names = Array.from({ length: gateways }, (_, at) => `gw${at + 1}`);
    const groups = names.map((name) => ({ gateway: name, name: "all", kind: "lines", states: "iibci".repeat(size / 5) }));
    const started = performance.now();
    const page = await open(t, { mocks: {
      status: () => status(names),
      states: () => ({ groups }),
      terminations: (query) => ({ terminations: [{ termination: `aln/${Number(query.get("offset")) + 1}`, state: "idle" }] }),
    } });
    const loadMs = performance.now() - started;
    await shows(page, "#map-count", "100,000");
    assert.ok((await page.locator("*").count()) < 4000, "only what is in view is drawn");

    const session = await page.context().newCDPSession(page);
    await session.send("Performance.enable", { timeDomain: "threadTicks" });
    const busyMs = async () => 1000 * ((await session.send("Performance.getMetrics")).metrics.find(({ name }) => name === "TaskDuration")?.value ?? NaN);
    const [before, since] = [await busyMs(), performance.now()];
    const last = groups[gateways - 1];
    last.states = `${last.states.slice(0, -2)}qi`;
    await shows(page, "#total-q", "1 quarantined");
    await page.waitForTimeout(2000);
    const share = ((await busyMs()) - before) / (performance.now() - since);
    t.diagnostic(`loaded in ${loadMs.toFixed(0)} ms; updates take ${(share * 100).toFixed(1)}% of a core`);
    assert.ok(share < 0.25, `updates take ${share} of a core`);

    await page.click("#total-q");
    await shows(page, "#termination", `gw${gateways}:aln/${size - 1} `);
    await page.locator('#map [aria-selected="true"][data-state="q"]').waitFor();
    await page.fill("#position", "7");
    await shows(page, "#termination", `gw${gateways}:aln/7 `);
    await page.press("#map", "Home");
    await shows(page, "#termination", "gw1:aln/1 ");
    await page.fill("#filter", `gw${gateways}`);
    await shows(page, "#termination", `gw${gateways}:aln/1 `);
  });
}

test("the page says when the switch is unreachable, and carries on when it is back", async (t) => {
  const page = await open(t);
  await page.route("**/api/**", (route) => route.abort());
  await shows(page, "#banner", /unreachable.*is from \d\d:\d\d:\d\d/);
  await page.unroute("**/api/**");
  await shows(page, "#link", "live");
  exchange.stop();
  await shows(page, "#link", "no contact");
  assert.ok(await page.isDisabled("#block"));
});
