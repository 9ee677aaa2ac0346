//! The library, loaded and called as a host does it. `scripts/check_dawdreamer.py` and
//! `scripts/check_ardour.py` try it in real hosts.

#![cfg(all(target_os = "linux", target_env = "gnu"))]
// A host calls through raw pointers, each of which leads to a value that outlives the call.
#![allow(unsafe_code, non_snake_case, clippy::unnecessary_cast)]

mod bounces;
mod buses;
mod editor;
mod harness;
mod lifetime;
mod playing;
mod projects;
