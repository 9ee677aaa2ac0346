//! OSC over UDP, OSCQuery and the web page, around an engine's [`Controller`].
//!
//! A program binds the [`Ports`], makes a [`Server`] of its controller, and calls [`Server::step`]
//! in a loop on its control thread. Sockets have threads of their own, which only pass on what they
//! receive.
//!
//! ```
//! use earfield_engine::{Controller, Session};
//! use earfield_server::{Host, Ports, Server, Sockets, WebPort};
//!
//! struct NoDevice;
//! impl Host for NoDevice {}
//!
//! let mut ports = Ports::new(([127, 0, 0, 1], 0).into());
//! ports.web = WebPort::Off;
//! let mut server = Server::new(Controller::with_senders(Session::from_toml("")?));
//! server.listen(Sockets::bind(&ports)?)?;
//! server.step(&mut NoDevice);
//! # Ok::<(), earfield_engine::Error>(())
//! ```
//!
//! [`Controller`]: earfield_engine::Controller

mod abx;
mod bridge;
mod clients;
mod faults;
mod frames;
mod guests;
mod host;
mod library;
mod lodging;
mod page;
mod replies;
mod server;
mod sockets;
mod status;
mod threads;
mod watch;
mod web;

pub use clients::Sender;
pub use host::{Device, Host, Transport, TransportState};
pub use server::Server;
pub use sockets::{Ports, Sockets, WebPort};
