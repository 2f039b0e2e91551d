"""A stream as one gRPC call on HTTP/2, which is all that releases 15b21cf and 3fc303e speak.

Headers and the end are HTTP/2's own. A gRPC message has the very bytes of a frame in `framing`.
"""

from collections.abc import Mapping

from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.exceptions import H2Error
from h2.settings import SettingCodes

from hushnash.peer.framing import LARGEST, Framing, Garbled
from hushnash.peer.identity import TLS_NAME

_CALL = 1  # HTTP/2's number for a connection's first stream, which is the only one here
_PREFACE, _FRAME_HEAD = 24, 9  # bytes, as in RFC 9113
_GOAWAY = 7  # a frame's type, in its fourth byte
_CONTENT = ("content-type", "application/grpc")
_REQUEST = [
    (":method", "POST"),
    (":scheme", "https"),
    (":path", "/hushnash.Peer/Link"),
    (":authority", TLS_NAME),
    ("te", "trailers"),
    _CONTENT,
]
_RESPONSE = [(":status", "200"), _CONTENT]
_STATUS, _OK = "grpc-status", "0"


class GrpcFraming(Framing):
    def __init__(self, dials: bool) -> None:
        super().__init__()
        self._dials, self._unsent, self._arriving = dials, bytearray(), bytearray()
        self._preface = 0 if dials else _PREFACE  # bytes of it that are still to come
        self._called = dials  # a listener can answer only once the request has come
        self._begun = self._ending = False
        self._reset = False  # the call is broken, so that h2 would refuse to send
        self._http = H2Connection(H2Configuration(client_side=dials, header_encoding="latin-1"))
        self._http.initiate_connection()
        self._http.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: LARGEST})
        self._http.increment_flow_control_window(LARGEST)

    def begin(self, headers: Mapping[str, str]) -> bytes:
        if not (self._begun or self._reset):
            self._begun = True
            usual = _REQUEST if self._dials else _RESPONSE
            self._http.send_headers(_CALL, [*usual, *headers.items()])
        return self._http.data_to_send()

    def frame(self, data: bytes) -> bytes:
        self._unsent += super().frame(data)
        return self._flush()

    def end(self) -> bytes:
        self._ending = True
        return self._flush()

    def _flush(self) -> bytes:
        """All that HTTP/2's flow control lets go."""
        http, unsent = self._http, self._unsent
        if self._called and not (self._reset or (self._dials and self.ended)):
            while unsent and (room := http.local_flow_control_window(_CALL)) > 0:
                size = min(room, http.max_outbound_frame_size)
                http.send_data(_CALL, bytes(unsent[:size]))
                del unsent[:size]
            if self._ending and not unsent:
                self._ending = False
                if self._dials:
                    http.end_stream(_CALL)
                else:
                    first = [] if self._begun else _RESPONSE
                    http.send_headers(_CALL, [*first, (_STATUS, _OK)], end_stream=True)
        self.held = len(unsent)
        return http.data_to_send()

    def receive(self, data: bytes, frames: list[bytes]) -> bytes:
        self._arriving += data
        try:
            while piece := self._next_piece():
                for event in self._http.receive_data(piece):
                    self._heed(event, frames)
            return self._flush()
        except Garbled, H2Error, ValueError:
            self._reset = True
            raise Garbled from None

    def _next_piece(self) -> bytes:
        """The dialler's preface, or a whole frame of HTTP/2 that is not GOAWAY.

        gRPC says GOAWAY when it wants no more calls, and may still have a last word in this one.
        h2 would take that for an error.
        """
        arriving = self._arriving
        while len(arriving) >= _FRAME_HEAD:
            size = self._preface or _FRAME_HEAD + int.from_bytes(arriving[:3])
            if size > LARGEST:
                raise Garbled
            if len(arriving) < size:
                break
            piece, self._preface = bytes(arriving[:size]), 0
            del arriving[:size]
            if piece[3] != _GOAWAY:
                return piece
        return b""

    def _heed(self, event: events.Event, frames: list[bytes]) -> None:
        match event:
            case events.RequestReceived() if event.stream_id != _CALL:
                raise Garbled
            case events.RequestReceived() | events.ResponseReceived() | events.TrailersReceived():
                headers = {str(key): str(value) for key, value in event.headers}
                self.refused = headers.get(_STATUS, _OK) != _OK
                if not isinstance(event, events.TrailersReceived):
                    self.headers, self._called = headers, True
            case events.DataReceived():
                super().receive(event.data, frames)
                self._http.acknowledge_received_data(event.flow_controlled_length, _CALL)
            case events.StreamEnded():
                self.ended = True
            case events.StreamReset():
                self.refused = self.refused or not self.ended
                self.ended = self._reset = True
