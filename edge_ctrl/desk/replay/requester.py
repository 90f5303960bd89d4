"""Plays a recording's priority requests to a node, over SNMP. Importing this needs the `ntcip` extra."""

import select
import socket

from edge_ctrl.desk.sim.processes import NodeFailed
from edge_ctrl.estimate.requests import BusRequest, RequestEnd
from edge_ctrl.priority import objects
from edge_ctrl.priority.objects import Key
from edge_ctrl.site.address import Address
from edge_ctrl.site.corridor import Priority
from firmware_bridge.ntcip import codec
from firmware_bridge.ntcip.snmp import Kind, Oid, Packet

_REPLY_S = 0.5
_TRIES = 5  # a fast replay can run into the rate limit


class Requester:
    def __init__(self, address: Address, settings: Priority, community: bytes) -> None:
        self._address = address
        self._class_type = settings.classes[0]
        self._community = community
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._keys: dict[str, Key] = {}  # by vehicle
        self._request_id = 0

    def play(self, item: BusRequest | RequestEnd) -> None:
        if isinstance(item, BusRequest):
            key = Key(1, item.vehicle.encode()[-objects.VEHICLE_BYTES :], self._class_type, 1, item.strategy)
            self._keys[item.vehicle] = key
            self._set(objects.REQUEST, key.pack() + objects.TIMES.pack(item.arrives_s, item.departs_s))
        elif item.vehicle in self._keys:
            self._set(objects.CANCEL, self._keys.pop(item.vehicle).pack())

    def close(self) -> None:
        self._socket.close()

    def _set(self, oid: Oid, value: bytes) -> None:
        self._request_id += 1
        packet = codec.encode(Packet("1", self._community, Kind.SET, self._request_id, (((*oid, 0), value),)))
        for _ in range(_TRIES):
            self._socket.sendto(packet, self._address)
            while select.select([self._socket], [], [], _REPLY_S)[0]:
                reply = codec.decode(self._socket.recv(codec.MAX_PACKET_BYTES))
                if reply and reply.request_id == self._request_id:
                    return
        raise NodeFailed("the node did not answer a priority request")
