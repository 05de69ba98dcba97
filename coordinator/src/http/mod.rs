//! The dashboard and its JSON routes.

use shorproof_proto::server::Site;

use crate::service::Service;

pub fn site(_service: Service) -> Site {
    Site::default()
}
