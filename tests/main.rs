//! The program as users meet it: with files from ffmpeg, a real JACK server and real OSC clients.
//! `scripts/test.sh` installs those.

mod as_saved;
mod audio_files;
mod cli;
mod clients;
mod corpus;
mod cpal;
mod daemon;
mod delivery;
mod files;
mod films;
mod formats;
mod harness;
mod headphones;
mod hrtf;
mod hrtf_sets;
mod install;
mod jack;
mod load;
mod manual;
mod mixes;
mod overwriting;
mod page;
mod pipewire;
mod priority;
mod profile;
mod released;
mod render;
mod rises;
mod room_formats;
mod room_sofa;
mod rooms;
mod safety;
mod stems;
mod trackers;
mod web;
