//! Certificates: the one that a server shows, and the ones that a client believes.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, fs};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{ResolvesClientCert, WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{CryptoProvider, verify_tls13_signature_with_raw_key};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{
    CertificateDer, PrivateKeyDer, ServerName, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, ServerConfig,
    SignatureScheme,
};
use tokio_rustls::TlsAcceptor;
use x509_cert::der::{Decode, Encode};

use crate::AccessError;

/// rustls prefers aws-lc for its post-quantum key exchange; ring builds in a fraction of the time.
#[allow(deprecated)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn read(path: &Path) -> Result<Vec<u8>, AccessError> {
    fs::read(path).map_err(|error| AccessError::Unreadable {
        path: path.into(),
        cause: error.to_string(),
    })
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, AccessError> {
    CertificateDer::pem_slice_iter(&read(path)?)
        .collect::<Result<Vec<_>, _>>()
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| AccessError::NotPem {
            path: path.into(),
            wanted: "certificate",
        })
}

fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, AccessError> {
    // The parser's own message may quote the key.
    PrivateKeyDer::from_pem_slice(&read(path)?).map_err(|_| AccessError::NotPem {
        path: path.into(),
        wanted: "private key",
    })
}

/// What a client shows. Unlike rustls's own way, this takes a certificate of version 1.
pub fn client_certificate(
    chain: &Path,
    key: &Path,
) -> Result<Arc<dyn ResolvesClientCert>, AccessError> {
    let signer = provider().key_provider.load_private_key(private_key(key)?);
    let signer = signer.map_err(|error| AccessError::Tls(format!("{}: {error}", key.display())))?;
    Ok(Arc::new(SingleCertAndKey::from(CertifiedKey::new(
        certificates(chain)?,
        signer,
    ))))
}

/// A server's certificate chain and private key.
#[derive(Clone)]
pub struct Identity(Arc<ServerConfig>);

impl Identity {
    pub fn load(chain: &Path, key: &Path) -> Result<Self, AccessError> {
        let (key_der, chain_der) = (private_key(key)?, certificates(chain)?);
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                builder
                    .with_no_client_auth()
                    .with_single_cert(chain_der, key_der)
            })
            .map_err(|error| {
                AccessError::Tls(format!(
                    "{} with {}: {error}",
                    chain.display(),
                    key.display()
                ))
            })?;
        Ok(Self(Arc::new(config)))
    }

    pub(crate) fn acceptor(&self, is_http2: bool) -> TlsAcceptor {
        let mut config = ServerConfig::clone(&self.0);
        config.alpn_protocols.extend(is_http2.then(|| b"h2".into()));
        Arc::new(config).into()
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Identity(hidden)")
    }
}

/// Which servers a client believes.
#[derive(Clone, Debug, Default)]
pub enum Trust {
    /// Those that the system's authorities vouch for.
    #[default]
    System,
    /// Those that these certificates vouch for, or that show one of them.
    Only(Arc<[CertificateDer<'static>]>),
    /// Any: encryption without authentication, as PostgreSQL's `sslmode=require` asks.
    Anyone,
}

impl Trust {
    pub fn load(path: &Path) -> Result<Self, AccessError> {
        Ok(Self::Only(certificates(path)?.into()))
    }

    pub fn rustls_config(&self) -> Result<ClientConfig, AccessError> {
        Ok(ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| AccessError::Tls(error.to_string()))?
            .dangerous()
            .with_custom_certificate_verifier(self.verifier()?)
            .with_no_client_auth())
    }

    pub(crate) fn verifier(&self) -> Result<Arc<dyn ServerCertVerifier>, AccessError> {
        let anchors = match self {
            Self::System => Some(rustls_native_certs::load_native_certs().certs),
            Self::Only(certificates) => Some(certificates.to_vec()),
            Self::Anyone => None,
        };
        let provider = provider();
        let chains = anchors.clone().map(|anchors| {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(anchors);
            WebPkiServerVerifier::builder_with_provider(Arc::new(roots), provider.clone())
                .build()
                .map_err(|_| AccessError::NoAuthority)
        });
        Ok(Arc::new(Verifier {
            chains: chains.transpose()?,
            anchors: anchors.unwrap_or_default(),
            provider,
        }))
    }
}

#[derive(Debug)]
struct Verifier {
    chains: Option<Arc<WebPkiServerVerifier>>,
    anchors: Vec<CertificateDer<'static>>,
    provider: Arc<CryptoProvider>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(chains) = &self.chains else {
            return Ok(ServerCertVerified::assertion());
        };
        match chains.verify_server_cert(shown, intermediates, name, ocsp, now) {
            // `openssl req -x509` marks a self-signed certificate as an authority, which webpki refuses
            // from a server, after it has checked the dates. The user named this very certificate.
            Err(Error::InvalidCertificate(CertificateError::Other(_)))
                if self.anchors.contains(shown) =>
            {
                verify_server_name(&ParsedCertificate::try_from(shown)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        let key = public_key(shown)?;
        let key = webpki::RawPublicKeyEntity::try_from(&key)
            .map_err(|_| CertificateError::BadEncoding)?;
        // In TLS 1.2 a scheme leaves the curve open.
        let mut candidates = algorithms
            .mapping
            .iter()
            .filter(|(scheme, _)| *scheme == signature.scheme)
            .flat_map(|(_, all)| *all);
        match candidates.any(|&algorithm| {
            key.verify_signature(algorithm, message, signature.signature())
                .is_ok()
        }) {
            true => Ok(HandshakeSignatureValid::assertion()),
            false => Err(CertificateError::BadSignature.into()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        verify_tls13_signature_with_raw_key(message, &public_key(shown)?, signature, algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider
            .signature_verification_algorithms
            .supported_schemes()
    }
}

/// webpki reads no certificate of version 1, which is what PostgreSQL's manual has people make.
fn public_key(certificate: &CertificateDer) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let parsed = x509_cert::Certificate::from_der(certificate);
    let key = parsed.and_then(|parsed| parsed.tbs_certificate.subject_public_key_info.to_der());
    match key {
        Ok(key) => Ok(key.into()),
        // Each parser is the stricter in some things.
        Err(_) => Ok(ParsedCertificate::try_from(certificate)?.subject_public_key_info()),
    }
}
