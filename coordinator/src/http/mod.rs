//! The dashboard and its JSON routes.

use shorproof_proto::server::Site;

use crate::service::Service;

pub fn site(_service: Service, _metrics: crate::metrics::Metrics) -> Site {
    Site::default()
}
