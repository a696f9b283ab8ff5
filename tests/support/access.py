"""Users, rules and raw connections, for the tests of a server that is open to the public."""

import hashlib
import io
import json
import re
import socket
from unittest import mock
from urllib.parse import urlsplit

from tests.support.live import eventually

QUERY = "/fdsnws/dataselect/1/query"
PASSWORD = "correct horse"


def rule(select, **keys):
    return "[[restricted]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in {"select": select, **keys}.items())


def limits(**keys):
    return "[limits]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


def add_user(loft, name, password=PASSWORD, status=0):
    with mock.patch("sys.stdin", io.StringIO(password + "\n")):
        return loft.run("user", "add", name, status=status)


def nonce_of(answer):
    return re.search(r'nonce="([^"]+)"', answer.headers["www-authenticate"])[1]


def authorization(name, nonce, uri, *, password=PASSWORD, method="GET"):
    """By RFC 2617."""

    def md5(text):
        return hashlib.md5(text.encode()).hexdigest()

    response = md5(f"{md5(f'{name}:FDSN:{password}')}:{nonce}:00000001:c:auth:{md5(f'{method}:{uri}')}")
    fields = f'username="{name}", realm="FDSN", nonce="{nonce}", uri="{uri}", response="{response}"'
    return {"Authorization": f'Digest {fields}, qop=auth, nc=00000001, cnonce="c"'}


def get_as(client, name, uri, **options):
    return client.get(uri, headers=authorization(name, nonce_of(client.get(uri)), uri, **options))


def connect(url, text):
    """A connection with a small buffer that has sent `text`."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.settimeout(30)
    connection.connect(("127.0.0.1", urlsplit(url).port))
    connection.sendall(text.encode())
    return connection


def logged(loft, marker):
    """The line of the server's log for the request whose User-Agent is `marker`."""

    def find():
        lines = loft.server.log.read_text().split("\n")[:-1]
        return [entry for line in lines if line.startswith("{") and (entry := json.loads(line))["agent"] == marker]

    return eventually(find)[-1]
