//! Our R2 register against OpenR2's. Under Annex B of H.248.29 the gateway only passes tones on, so each
//! register deals with the other. OpenR2's callbacks are compared as `c/exchange.c` prints them.

mod countries;
mod exchange;
mod gateway;
mod network;
mod rig;
mod wire;

mod callers;
mod calls;
mod delays;
mod dtmf;
mod options;
mod results;
mod supervision;
