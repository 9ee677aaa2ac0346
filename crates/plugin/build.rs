//! Keeps the library mapped after a host closes it, where the linker can.
//!
//! Rust never frees a static, so tables that are built on first use would leak at every reload.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux" || os.ends_with("bsd")) {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
