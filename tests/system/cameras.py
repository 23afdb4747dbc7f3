"""Stand-ins for cameras on the network, all on loopback."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

H264 = "x264enc tune=zerolatency speed-preset=ultrafast key-int-max=10"
TS = f"{H264} ! mpegtsmux alignment=0"
# For each kind: the camera's own line from raw video on, and its address.
KINDS = {
    "rtsp": (f"{H264} ! mvdsink uri=rtsp://127.0.0.1:PORT/live", "rtsp://127.0.0.1:PORT/live"),
    "tcp": (f"{H264} ! video/x-h264,stream-format=byte-stream ! "
            "tcpserversink host=127.0.0.1 port=PORT sync=false", "tcp://127.0.0.1:PORT"),
    "udp": (f"{TS} ! udpsink host=127.0.0.1 port=PORT sync=false", "udp://127.0.0.1:PORT"),
    "srt": (f"{TS} ! srtsink uri=srt://127.0.0.1:PORT?mode=listener wait-for-connection=false "
            "sync=false", "srt://127.0.0.1:PORT"),
}


def on_port(kind, port):
    return tuple(each.replace("PORT", str(port)) for each in KINDS[kind])


@contextmanager
def web_server(port, answer):
    """`answer` is given each request's handler, and an event that is set at the end."""
    is_over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            with suppress(OSError):
                answer(self, is_over)

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield
        finally:
            is_over.set()
            server.shutdown()


def jpeg_stream(next_picture):
    """An answer for `web_server`. `next_picture` waits for one, and gives its bytes."""
    def answer(request, is_over):
        request.send_response(200)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        request.end_headers()
        while not is_over.is_set():
            picture = next_picture()
            request.wfile.write(b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n"
                                b"%s\r\n" % (len(picture), picture))
    return answer
