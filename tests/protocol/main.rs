//! Transactions and associations against H.248.1, with a scripted gateway that speaks literal text.
//! Expected values come from the Recommendation, and from the documented defaults where it leaves a choice.

mod admission;
mod application;
mod bad_input;
mod contact;
mod odd_replies;
mod peer;
mod profiles;
mod redundancy;
mod registration;
mod replies;
mod requests;
mod segments;
mod service_change;
mod udp;
