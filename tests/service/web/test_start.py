"""The page as `logsum serve` starts it."""

import re

from support.service import wait_for
from support.web import Visitor


def test_serve_prints_the_address_of_a_page_that_shows_its_workers(service):
    printed = re.fullmatch(r"Its web page is at http://127\.0\.0\.1:(\d+)/\n", service.launcher.stdout.readline())
    visitor = Visitor(int(printed[1]))
    assert visitor.get("/administration").status == 200
    wait_for(lambda: 'id="workers"' in visitor.get("/administration").text)
