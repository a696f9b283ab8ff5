"""An S3 server for tests: moto, behind a front that notes each call and can be slow or fail.

It is a process of its own, so that the test's process gains no threads. It listens on loopback, prints its port, and
ends when its standard input is closed. `buckets.py` starts it, and steers it with POST /_control/BUCKET.
"""

import json
import os
import re
import sys
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote
from xml.sax.saxutils import escape

from moto.server import create_backend_app
from werkzeug.test import EnvironBuilder, run_wsgi_app

# The status and message of each of S3's error codes that a test can ask for.
ERRORS = {
    "SlowDown": (503, "Please reduce your request rate."),
    "InternalError": (500, "We encountered an internal error. Please try again."),
    "ExpiredToken": (400, "The provided token has expired."),
    "InvalidToken": (400, "The provided token is malformed or otherwise invalid."),
    "InvalidAccessKeyId": (403, "The AWS Access Key Id you provided does not exist in our records."),
    "SignatureDoesNotMatch": (403, "The request signature we calculated does not match the signature you provided."),
    "RequestTimeTooSkewed": (403, "The difference between the request time and the current time is too large."),
    "AccessDenied": (403, "Access Denied"),
    "InvalidObjectState": (403, "The operation is not valid for the object's storage class"),
    "PermanentRedirect": (301, "The bucket you are attempting to access must be addressed using another endpoint."),
    "AuthorizationHeaderMalformed": (400, "The authorization header is malformed; expecting 'us-west-2'"),
}
TRUE_REGION = "us-west-2"
# The fixture's own client signs with this. Its calls are not noted, delayed or failed.
OWNER_KEY_ID = "owner"


@dataclass
class BucketState:
    calls: list = field(default_factory=list)
    faults: list = field(default_factory=list)
    delay: float = 0
    page_size: int | None = None
    active: int = 0
    peak: int = 0

    def take_fault(self, call):
        """Return the kind of the first fault that is due for this call, or None."""
        for fault in self.faults:
            if fault["on"] not in (None, call["operation"]) or fault["key"] not in (None, call["key"]):
                continue
            if fault["after"] > 0:
                fault["after"] -= 1
            elif fault["times"] is None:
                return fault["kind"]
            elif fault["times"] > 0:
                fault["times"] -= 1
                return fault["kind"]
        return None


moto = create_backend_app("s3")
states = defaultdict(BucketState)
lock = threading.Lock()
moto_lock = threading.Lock()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def answer(self):
        path, _, query = self.path.partition("?")
        bucket, _, key = unquote(path[1:]).partition("/")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        signer = re.search(r"Credential=([^/]*)/\d+/([^/]*)/", self.headers.get("Authorization", ""))
        key_id, region = signer.groups() if signer else (None, None)
        if bucket == "_control":
            self.send(200, {}, json.dumps(self.control(states[key], json.loads(body))).encode())
        elif key_id == OWNER_KEY_ID:
            self.send(*self.ask_moto(path, query, body))
        else:
            call = self.describe(key, query) | {"key_id": key_id, "region": region}
            self.answer_noted(states[bucket], call, path, query, body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def control(self, state, order):
        with lock:
            if order.pop("forget_calls", False):
                state.calls.clear()
                state.peak = 0
            if "fault" in order:
                state.faults.append(order.pop("fault"))
            for name, value in order.items():
                setattr(state, name, value)
            return {"calls": state.calls, "peak": state.peak}

    def describe(self, key, query):
        operation = self.command.lower()
        if operation == "get" and not key:
            operation = "list"
            key = parse_qs(query).get("prefix", [""])[0]
        limits = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        return {
            "method": self.command,
            "operation": operation,
            "key": key,
            "range": limits and [int(limits[1]), int(limits[2]) + 1],
            "bytes": 0,
            "status": None,
            "token": self.headers.get("X-Amz-Security-Token"),
        }

    def answer_noted(self, state, call, path, query, body):
        with lock:
            state.calls.append(call)
            fault = call["fault"] = state.take_fault(call)
            state.active += 1
            state.peak = max(state.peak, state.active)
        try:
            time.sleep(state.delay)
            if fault in ("hang", "drop"):
                if fault == "hang":
                    self.rfile.read(1)  # returns when the client gives up
                self.close_connection = True
                return
            if call["operation"] == "list" and state.page_size:
                query = f"max-keys={state.page_size}&{query}"
            status, headers, content = self.error(fault, call) if fault in ERRORS else self.ask_moto(path, query, body)
            headers.setdefault("Content-Length", str(len(content)))
            if fault in ("short", "stall"):
                content = content[: len(content) // 2]
                self.close_connection = True
            call.update(status=status, bytes=len(content))
        finally:
            with lock:
                state.active -= 1
        self.send(status, headers, content)
        if fault == "stall":
            self.rfile.read(1)

    def error(self, code, call):
        """Build an error that repeats the key's id and the token, as S3's do."""
        status, message = ERRORS[code]
        echo = f"<AWSAccessKeyId>{escape(call['key_id'] or '')}</AWSAccessKeyId>"
        echo += f"<Token-0>{escape(call['token'] or '')}</Token-0>"
        headers = {"Content-Type": "application/xml"}
        if code == "PermanentRedirect":
            headers["x-amz-bucket-region"] = TRUE_REGION
        return status, headers, f"<Error><Code>{code}</Code><Message>{message}</Message>{echo}</Error>".encode()

    def ask_moto(self, path, query, body):
        headers = dict(self.headers)
        # Every bucket is public here. A test makes one private with the fault AccessDenied.
        if "Authorization" not in self.headers:
            headers["Authorization"] = "AWS4-HMAC-SHA256 Credential=public/20200101/us-east-1/s3/aws4_request"
        request = EnvironBuilder(path, query_string=query, method=self.command, headers=headers, data=body)
        with moto_lock:
            parts, status, answered = run_wsgi_app(moto, request.get_environ(), buffered=True)
        return int(status[:3]), dict(answered), b"".join(parts)

    def send(self, status, headers, content):
        self.send_response_only(status)
        for name, value in {"Content-Length": str(len(content)), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)


class Server(ThreadingHTTPServer):
    request_queue_size = 256

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


if __name__ == "__main__":
    server = Server(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()
    os._exit(0)
