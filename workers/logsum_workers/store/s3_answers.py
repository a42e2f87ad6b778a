"""What an S3 server said. obstore's errors hold it only as text, and their classes do not tell the cases apart."""

import html
import re
from dataclasses import dataclass

from logsum_workers.errors import DeniedError, FullError, UnavailableError

# Refusals of one request, which the same request may well get past.
_PASSING_STATUSES = (408, 409, 429, 499)
_PASSING_CODES = ("RequestTimeout", "IncompleteBody", "BadDigest", "NoSuchUpload", "InvalidPart", "TooManyRequests")
_FULL_CODES = re.compile("Quota|StorageFull|InsufficientStorage|InsufficientCapacity")  # those of Ceph, MinIO and kin
_REDIRECT = "PermanentRedirect", "The bucket is in another region, or at another endpoint. Check AWS_REGION"


@dataclass(frozen=True)
class Answer:
    status: int  # 0 if there was no answer, or the fault lay in the body of a 200
    code: str
    text: str

    @classmethod
    def of(cls, error: Exception) -> "Answer":
        said, _, chain = str(error).partition("\n\nDebug source:")
        if "redirect without LOCATION" in said:
            return cls(301, *_REDIRECT)
        status = re.search(r"status code: (\d{3}) ?([^:\n]*)", said)
        code = re.search(r"<Code>([^<]*)</Code>|\(code: (\w+)\)", said)
        if message := re.search(r"<Message>([^<]*)</Message>", said):
            text = html.unescape(message[1])
        elif status:
            text = status[2]
        else:
            text = said.strip().partition("\n")[0].rpartition(" - ")[2] or type(error).__name__
            if "TimedOut" in chain or "Timeout" in chain:
                text += " (timed out)"
            elif cause := re.search(r'message: "([^"]+)"', chain):
                text += f" ({cause[1]})"
        return cls(int(status[1]) if status else 0, (code[1] or code[2] or "") if code else "", text[:300].rstrip("."))

    @property
    def is_absence(self) -> bool:
        """A 404 may also be about the bucket, or an access point. The answer to a HEAD has no code."""
        return self.status == 404 and self.code in ("", "NoSuchKey", "NotFound")

    @property
    def kind(self) -> type[UnavailableError]:
        if self.status == 507 or _FULL_CODES.search(self.code):
            return FullError
        if self.status in _PASSING_STATUSES or self.code in _PASSING_CODES:
            return UnavailableError
        refused = 300 <= self.status < 500 or self.status == 501 or self.code == "AccessDenied"
        return DeniedError if refused else UnavailableError

    def __str__(self) -> str:
        label = " ".join(filter(None, (f"HTTP {self.status}" if self.status else "", self.code)))
        return f"{self.text} ({label})" if label else self.text
