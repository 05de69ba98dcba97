//! A request's way through the [`Gate`], and the watch on its two bodies.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::http::header::RETRY_AFTER;
use axum::http::{StatusCode, Version};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::{BoxError, Extension, Json};
use futures_util::{StreamExt, stream};
use http_body_util::BodyExt;
use hyper::body::{Frame, SizeHint};
use serde_json::json;
use tokio::time::timeout;

use super::connections::Connection;
use super::gate::{Class, Gate, Pass};
use crate::coordinators::busy;

/// A response goes out in copies of this size, so that what a stalled client holds stays with its pass.
const SLICE: usize = 32 << 10;

/// A longer gRPC message can take a hundred megabytes to decode, so only one is taken at a time.
const LARGE_BYTES: u32 = 512 << 10;
const LARGE: Class = Class::new("large messages", 1, Duration::from_secs(60));

/// A browser reads no answer before it has sent everything, so a refused body is read on for a while.
const LONGEST_DISCARD: Duration = Duration::from_secs(30);

/// Which class a request is of. One of none has neither a bound nor a deadline.
pub type Classify = fn(&Request) -> Option<Class>;

pub async fn admit(
    State((gate, classify)): State<(Arc<Gate>, Classify)>,
    Extension(connection): Extension<Arc<Connection>>,
    request: Request,
    next: Next,
) -> Response {
    let Some(class) = classify(&request) else {
        let busy = connection.busy(true);
        let hold = move |frame| {
            let _until_the_end = &busy;
            frame
        };
        return next
            .run(request)
            .await
            .map(|body| Body::new(body.map_frame(hold)));
    };
    let is_grpc = request.version() == Version::HTTP_2;
    let pass = match gate.enter(class, &connection).await {
        Ok(pass) => pass,
        Err(crowded) if is_grpc => return busy(crowded.to_string()).into_http(),
        Err(crowded) => {
            discard(request.into_body());
            let error = Json(json!({"error": crowded.to_string()}));
            return (StatusCode::TOO_MANY_REQUESTS, [(RETRY_AFTER, "1")], error).into_response();
        }
    };
    let request = request.map(|body| {
        let incoming = Incoming {
            body: Some(body).filter(|body| !body.is_end_stream()),
            pass: pass.clone(),
            messages: is_grpc.then(Messages::default),
            gate,
            connection,
        };
        let next = async |mut incoming: Incoming| Some((incoming.next().await?, incoming));
        Body::from_stream(stream::unfold(incoming, next).fuse())
    });
    let rest = Bytes::new();
    next.run(request)
        .await
        .map(|body| Body::new(Outgoing { body, rest, pass }))
}

fn discard(mut body: Body) {
    let read_on = async move { while let Some(Ok(_)) = body.frame().await {} };
    tokio::spawn(timeout(LONGEST_DISCARD, read_on));
}

struct Incoming {
    /// Until it ends.
    body: Option<Body>,
    pass: Arc<Pass>,
    messages: Option<Messages>,
    gate: Arc<Gate>,
    connection: Arc<Connection>,
}

impl Incoming {
    async fn next(&mut self) -> Option<Result<Bytes, BoxError>> {
        let body = self.body.as_mut()?;
        self.pass.await_request(true);
        let frame = body.frame().await;
        self.pass.await_request(false);
        let data = match frame {
            Some(Ok(frame)) => frame.into_data().unwrap_or_default(),
            ended => {
                self.body = None;
                return ended?.err().map(|error| Err(error.into()));
            }
        };
        let longest = self
            .messages
            .as_mut()
            .map_or(0, |messages| messages.longest_begun(&data));
        if longest > LARGE_BYTES && self.pass.further.get().is_none() {
            match self.gate.enter(LARGE, &self.connection).await {
                Ok(further) => drop(self.pass.further.set(further)),
                Err(crowded) => return Some(Err(busy(crowded.to_string()).into())),
            }
        }
        Some(Ok(data))
    }
}

impl Drop for Incoming {
    fn drop(&mut self) {
        self.pass.await_request(false);
        if let Some(body) = self.body.take().filter(|_| self.messages.is_none()) {
            discard(body);
        }
    }
}

/// Follows gRPC's framing: a byte of flags, four of length, and the message.
#[derive(Default)]
struct Messages {
    header: Vec<u8>,
    left: usize,
}

impl Messages {
    fn longest_begun(&mut self, mut data: &[u8]) -> u32 {
        let mut longest = 0;
        while let Some(&byte) = data.get(self.left) {
            data = &data[std::mem::take(&mut self.left) + 1..];
            self.header.push(byte);
            if let [_, a, b, c, d] = self.header[..] {
                let length = u32::from_be_bytes([a, b, c, d]);
                (longest, self.left) = (longest.max(length), length as usize);
                self.header.clear();
            }
        }
        self.left -= data.len();
        longest
    }
}

struct Outgoing {
    body: Body,
    rest: Bytes,
    pass: Arc<Pass>,
}

impl HttpBody for Outgoing {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        self.pass.await_response(false);
        while self.rest.is_empty() {
            // What was sliced keeps all of its memory.
            self.rest = Bytes::new();
            match ready!(Pin::new(&mut self.body).poll_frame(context)?).map(Frame::into_data) {
                Some(Ok(data)) => self.rest = data,
                other => return Poll::Ready(other.and_then(Result::err).map(Ok)),
            }
        }
        self.pass.await_response(true);
        let length = self.rest.len().min(SLICE);
        Poll::Ready(Some(Ok(Frame::data(Bytes::copy_from_slice(
            &self.rest.split_to(length),
        )))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        let exact = self.body.size_hint().exact();
        exact.map_or_else(SizeHint::new, |size| {
            SizeHint::with_exact(size + self.rest.len() as u64)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_messages_length_is_seen_wherever_the_stream_is_cut() {
        let stream = [
            &[0, 0, 0, 0, 3, 9, 9, 9][..],
            &[0; 5],
            &[0, 0, 16, 0, 0, 255, 255],
        ]
        .concat();
        for size in 1..=stream.len() {
            let mut messages = Messages::default();
            let longest = stream
                .chunks(size)
                .map(|chunk| messages.longest_begun(chunk));
            assert_eq!(longest.max(), Some(1 << 20));
            assert_eq!(messages.left, (1 << 20) - 2);
        }
    }
}
