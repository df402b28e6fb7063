//! What each gateway takes.

#![allow(dead_code)]

mod form;

pub use form::Form;
