"""Spark against a real S3 server, which `tools/python/with-s3` starts on the loopback address."""

import json
import os
import re
import select
import socket
import socketserver
import threading
import uuid
from urllib.parse import urlsplit

import prose
import pytest
from cluster import assert_same, frame
from pyarrow import fs

import nearspan.spark

ENDPOINT = os.environ.get("NEARSPAN_TEST_S3_ENDPOINT")
pytestmark = pytest.mark.skipif(
    not ENDPOINT, reason="NEARSPAN_TEST_S3_ENDPOINT is not set, so no S3 server is tested; see tools/python/with-s3"
)

REFUSAL = b"<Error><Code>InvalidRequest</Code><Message>The test refuses this upload</Message></Error>"


class Relay(socketserver.ThreadingTCPServer):
    """Passes requests on to the server, but refuses one upload of partition 0, and all of partition 1's first task."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Connection)
        self.refused, self.attempts, self.copies = [], {0: [], 1: []}, 0

    def refuses(self, request):
        self.copies += b"x-amz-copy-source" in request.lower()
        upload = re.match(rb"(?:PUT|POST) \S*/(shard-(\d+)-\w+)/NEARSPAN\b", request)
        if not upload:
            return False
        attempt, partition = upload[1].decode(), int(upload[2])
        if attempt not in self.attempts[partition]:
            self.attempts[partition].append(attempt)
        if attempt != self.attempts[partition][0] or (partition == 0 and 0 in self.refused):
            return False
        self.refused.append(partition)
        return True


class Connection(socketserver.BaseRequestHandler):
    def handle(self):
        address, client = urlsplit(ENDPOINT), self.request
        with socket.create_connection((address.hostname, address.port)) as server:
            while True:
                source = select.select([client, server], [], [])[0][0]
                data = source.recv(1 << 20)
                if not data:
                    return
                if source is client and self.server.refuses(data):
                    head = f"HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: {len(REFUSAL)}\r\n\r\n"
                    client.sendall(head.encode() + REFUSAL)
                    # Closing with unread bytes would reset the connection before the client has read the refusal.
                    while client.recv(1 << 20):
                        pass
                    return
                (server if source is client else client).sendall(data)


@pytest.fixture
def relay():
    with Relay() as relay:
        threading.Thread(target=relay.serve_forever).start()
        yield relay
        relay.shutdown()


def test_shards_are_built_on_s3_and_searched_from_it_despite_a_failed_upload_and_a_failed_task(spark, index, relay):
    store = fs.S3FileSystem(
        endpoint_override=f"http://127.0.0.1:{relay.server_address[1]}",
        access_key=os.environ["NEARSPAN_TEST_S3_ACCESS_KEY"],
        secret_key=os.environ["NEARSPAN_TEST_S3_SECRET_KEY"],
        region="us-east-1",
        allow_bucket_creation=True,
        allow_bucket_deletion=True,
    )
    bucket = f"nearspan-{uuid.uuid4().hex[:12]}"
    store.create_dir(bucket)
    path, queries = f"{bucket}/corpus.shards", frame(spark, prose.queries())
    assert nearspan.spark.build(frame(spark, prose.corpus()), path, filesystem=store).added == 60

    # The failed upload was tried again within its task, the failed task by Spark, and nothing was moved.
    assert relay.refused.count(0) == 1 and [len(relay.attempts[partition]) for partition in (0, 1)] == [1, 2]
    assert relay.copies == 0
    listed = json.loads(store.open_input_stream(f"{path}/SHARDS").read())["shards"]
    assert [shard.split("/")[1] for shard in listed] == [relay.attempts[0][0], relay.attempts[1][1]]
    files = [entry.path for entry in store.get_file_info(fs.FileSelector(path, recursive=True)) if entry.is_file]
    assert [file for file in files if not any(shard in file for shard in listed)] == [f"{path}/SHARDS"]

    assert_same(nearspan.spark.search(queries, path, filesystem=store), index.search_all(prose.queries()))
    store.delete_dir(f"{path}/{listed[1]}")
    with pytest.raises(nearspan.NotAnIndexError, match="cannot be reached"):
        nearspan.spark.search(queries, path, filesystem=store)
    store.delete_dir_contents(bucket)
    store.delete_dir(bucket)
