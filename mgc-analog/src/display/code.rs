//! The types of message, and of their parameters.

pub(super) const SDMF_CALL: u8 = 0x04;
pub(super) const SDMF_WAITING: u8 = 0x06;
pub(super) const CALL: u8 = 0x80;
pub(super) const WAITING: u8 = 0x82;
pub(super) const CHARGE: u8 = 0x86;
pub(super) const TEXT: u8 = 0x89;

pub(super) const TIME: u8 = 0x01;
pub(super) const NUMBER: u8 = 0x02;
pub(super) const NO_NUMBER: u8 = 0x04;
pub(super) const REDIRECTION: u8 = 0x05;
pub(super) const NAME: u8 = 0x07;
pub(super) const NO_NAME: u8 = 0x08;
pub(super) const LAMP: u8 = 0x0b;
pub(super) const COUNT: u8 = 0x13;
pub(super) const FORWARDING: u8 = 0x15;
pub(super) const REDIRECTING_NUMBER: u8 = 0x1a;
pub(super) const COST: u8 = 0x20;
pub(super) const DURATION: u8 = 0x23;
pub(super) const DISPLAY_TEXT: u8 = 0x50;

pub(super) const SDMF_ON: [u8; 3] = [0x42; 3];
pub(super) const SDMF_OFF: [u8; 3] = [0x6f; 3];
/// The flags of a cost.
pub(super) const FREE: u8 = 1;
pub(super) const SUBTOTAL: u8 = 2;
pub(super) const UNAVAILABLE: u8 = 8;
pub(super) const UNITS: u8 = 16;
