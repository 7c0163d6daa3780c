"""Reading a page without a browser."""

import html
import json
import re


def text_of(page, section):
    markup = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page, re.DOTALL)[1])


def unpacked(runs):
    return [number for run in runs for number in ([run[0]] * run[1] if isinstance(run, list) else [run])]
