//! The dashboard's files, compiled into the binary.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::response::Html;
use axum::routing::get;

macro_rules! files {
    ($($media_type:literal: $($name:literal)+,)+) => {
        [$($((concat!("/assets/", $name), $media_type, include_str!(concat!("assets/", $name)))),+),+]
    };
}

pub fn routes() -> Router {
    let files = files! {
        "image/svg+xml": "icon.svg",
        "text/css; charset=utf-8": "page.css" "controls.css" "parts.css" "tree.css",
        "text/javascript; charset=utf-8":
            "api.js" "candidate.js" "dom.js" "format.js" "job.js" "jobs.js" "main.js" "parts.js"
            "progress.js" "results.js" "splits.js" "steps.js" "submit.js" "throughput.js"
            "token.js" "tree.js" "workers.js",
    };
    let page = Router::new().route("/", get(Html(include_str!("assets/index.html"))));
    files
        .into_iter()
        .fold(page, |router, (path, media_type, text)| {
            router.route(path, get(([(CONTENT_TYPE, media_type)], text)))
        })
}
