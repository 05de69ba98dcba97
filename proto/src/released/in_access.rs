//! Tokens, URLs and TLS, with their failures as text.

use std::path::Path;

use axum::http::Uri;
use rustls::ClientConfig;

use crate::AccessError;
use crate::access::{Access, Channel, Token, read_url};
use crate::coordinators::Coordinators;
use crate::tls::{Identity, Trust};

fn in_words<T>(result: Result<T, AccessError>) -> Result<T, String> {
    result.map_err(|error| error.to_string())
}

#[deprecated = "use `read_url`"]
pub fn parse_url(url: &str) -> Result<Uri, String> {
    in_words(read_url(url))
}

impl Access {
    #[deprecated = "use `connect`"]
    pub fn channel(&self, url: &str) -> Result<Channel, String> {
        in_words(self.connect(url))
    }
}

impl Token {
    #[deprecated = "use `parse`"]
    pub fn new(text: &str) -> Result<Self, String> {
        in_words(Self::parse(text))
    }
}

impl Coordinators {
    #[deprecated = "use `parse`"]
    pub fn new(urls: &str, access: Access) -> Result<Self, String> {
        in_words(Self::parse(urls, access))
    }
}

impl Identity {
    #[deprecated = "use `load`"]
    pub fn from_files(chain: &Path, key: &Path) -> Result<Self, String> {
        in_words(Self::load(chain, key))
    }
}

impl Trust {
    #[deprecated = "use `load`"]
    pub fn from_file(path: &Path) -> Result<Self, String> {
        in_words(Self::load(path))
    }

    #[deprecated = "use `rustls_config`"]
    pub fn client_config(&self) -> Result<ClientConfig, String> {
        in_words(self.rustls_config())
    }
}
