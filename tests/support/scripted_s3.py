"""An S3 server in a thread, on loopback, which gives whatever answer a test needs."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


def error_body(code):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>{code}</Code><Message>No.</Message></Error>'.encode()


class ScriptedS3:
    """One bucket. `interfere(request)` sees each request first, and gives a true value if it has dealt with it."""

    def __init__(self):
        self.objects, self.uploads, self.requests = {}, {}, []
        self.interfere = lambda request: False
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (_Request,), {"s3": self}))
        self._server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.environment = {
            "AWS_ACCESS_KEY_ID": "test-key",
            "AWS_SECRET_ACCESS_KEY": "test-secret",
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT": self.url,
            "AWS_ENDPOINT_URL": self.url,  # botocore's own variable, so that no mistake sends a test elsewhere
            "AWS_ALLOW_HTTP": "true",
            "AWS_METADATA_ENDPOINT": self.url,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class _Request(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *_):
        pass

    def _serve(self):
        url = urlsplit(self.path)
        self.key, self.query = unquote(url.path)[1:].partition("/")[2], dict(parse_qsl(url.query, True))
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.s3.requests.append((self.command, self.key, self.headers))
        if not self.s3.interfere(self):
            self.answer(*self.carry_out())

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _serve

    def answer(self, status, body=b"", headers=(), pieces=None):
        """With `pieces`, these are sent in place of the whole body, and the connection is then closed."""
        self.send_response(status)
        for name, value in (("Content-Length", len(body)), *headers):
            self.send_header(name, str(value))
        self.end_headers()
        self.close_connection = pieces is not None
        for piece in () if self.command == "HEAD" else [body] if pieces is None else pieces:
            self.wfile.write(piece)
        return True

    def refuse(self, status, code):
        return self.answer(status, error_body(code))

    def carry_out(self):
        objects = self.s3.objects
        if self.command == "PUT":
            if self.headers.get("If-None-Match") and self.key in objects:
                return 412, error_body("PreconditionFailed")
            metadata = [pair for pair in self.headers.items() if pair[0].startswith("x-amz-meta-")]
            objects[self.key] = self.body, [("ETag", f'"{hashlib.md5(self.body).hexdigest()}"'), *metadata]
            return 200, b"", objects[self.key][1]
        if self.command == "POST":
            key = self.body.decode().partition("<Key>")[2].partition("</Key>")[0]
            objects.pop(key, None)
            return 200, f"<DeleteResult><Deleted><Key>{key}</Key></Deleted></DeleteResult>".encode()
        if self.command == "DELETE":
            del self.s3.uploads[self.key]
            return (204,)
        if "uploads" in self.query:
            items = (
                f"<Upload><Key>{key}</Key><UploadId>1</UploadId><Initiated>{began}</Initiated></Upload>"
                for key, began in self.s3.uploads.items()
                if key.startswith(self.query["prefix"])
            )
            return 200, f"<ListMultipartUploadsResult>{''.join(items)}</ListMultipartUploadsResult>".encode()
        if "list-type" in self.query:
            return 200, f"<ListBucketResult>{''.join(dict.fromkeys(self._listing()))}</ListBucketResult>".encode()
        if self.key not in objects:
            return 404, error_body("NoSuchKey")
        content, headers = objects[self.key]
        if "Range" not in self.headers:
            return 200, content, headers
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        return 206, content[first : last + 1], [*headers, ("Content-Range", f"bytes {first}-{last}/{len(content)}")]

    def _listing(self):
        prefix = self.query.get("prefix", "")
        keys = sorted(key for key in self.s3.objects if key.startswith(prefix))
        folders = [key for key in keys if "delimiter" in self.query and "/" in key[len(prefix) :]]
        for key in keys:
            if key not in folders:
                size, modified = len(self.s3.objects[key][0]), "2020-01-01T00:00:00Z"
                yield f"<Contents><Key>{key}</Key><Size>{size}</Size><LastModified>{modified}</LastModified></Contents>"
        for key in folders:
            yield f"<CommonPrefixes><Prefix>{key[: key.index('/', len(prefix)) + 1]}</Prefix></CommonPrefixes>"
