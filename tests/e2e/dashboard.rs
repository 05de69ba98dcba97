//! The dashboard in a browser, and its routes through curl.

mod browser;
mod pages;
mod routes;
