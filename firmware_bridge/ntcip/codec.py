"""Packets as BER bytes, by pysnmp's message types. Importing this needs the `ntcip` extra."""

from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import univ
from pysnmp.proto import api, rfc1905

from firmware_bridge.ntcip.snmp import Absent, Counter, Kind, Packet, Ticks, Value, Version

MAX_PACKET_BYTES = 2048

_PROTOCOLS: dict[Version, Any] = {"1": api.v1, "2c": api.v2c}
_VERSIONS: dict[int, Version] = {0: "1", 1: "2c"}  # by their numbers on the wire
_COUNTERS = {"1": api.v1.Counter, "2c": api.v2c.Counter32}
_PDU_NAMES = {
    Kind.GET: "GetRequestPDU",
    Kind.GET_NEXT: "GetNextRequestPDU",
    Kind.GET_BULK: "GetBulkRequestPDU",
    Kind.SET: "SetRequestPDU",
    Kind.RESPONSE: "GetResponsePDU",
}
_KINDS = {getattr(api.v2c, name).tagSet: kind for kind, name in _PDU_NAMES.items()}
_ABSENT = {Absent.NO_SUCH_OBJECT: rfc1905.noSuchObject, Absent.END_OF_MIB: rfc1905.endOfMibView}
_ABSENT_BY_TAG = {rfc1905.noSuchInstance.tagSet: Absent.NO_SUCH_OBJECT} | {v.tagSet: k for k, v in _ABSENT.items()}
_NUMBERS = {api.v2c.TimeTicks.tagSet: Ticks, api.v2c.Counter32.tagSet: Counter}


def encode(packet: Packet) -> bytes:
    protocol = _PROTOCOLS[packet.version]
    pdu = getattr(protocol, _PDU_NAMES[packet.kind])()
    for position, number in enumerate((packet.request_id, int(packet.error), packet.index)):
        pdu.setComponentByPosition(position, number)
    protocol.apiPDU.set_varbinds(pdu, [(oid, _wrapped(packet.version, value)) for oid, value in packet.bindings])
    message = protocol.Message()
    protocol.apiMessage.set_defaults(message)
    protocol.apiMessage.set_community(message, packet.community)
    protocol.apiMessage.set_pdu(message, pdu)
    return bytes(encoder.encode(message))


def decode(data: bytes) -> Packet | None:
    """None for anything but a v1 or v2c request or response."""
    if len(data) > MAX_PACKET_BYTES:
        return None
    try:
        version = _VERSIONS[int(api.decodeMessageVersion(data))]
        protocol = _PROTOCOLS[version]
        message = decoder.decode(data, asn1Spec=protocol.Message())[0]
        pdu = protocol.apiMessage.get_pdu(message)
        kind = _KINDS[pdu.tagSet]
        community = bytes(protocol.apiMessage.get_community(message))
        bindings = tuple((tuple(oid), _plain(value)) for oid, value in protocol.apiPDU.get_varbinds(pdu))
        return Packet(version, community, kind, int(pdu[0]), bindings, int(pdu[1]), int(pdu[2]))
    except Exception:  # on damaged input pyasn1 raises built-in errors of many kinds, besides its own
        return None


def _wrapped(version: Version, value: Value) -> Any:
    protocol = _PROTOCOLS[version]
    match value:
        case Ticks():
            return protocol.TimeTicks(value)
        case Counter():
            return _COUNTERS[version](value)
        case int():
            return protocol.Integer(value)
        case bytes():
            return protocol.OctetString(value)
        case Absent():
            return _ABSENT[value]
    return protocol.null


def _plain(value: Any) -> Value:
    if isinstance(value, univ.Null):
        return _ABSENT_BY_TAG.get(value.tagSet)
    if isinstance(value, univ.Integer):
        number: int = _NUMBERS.get(value.tagSet, int)(value)
        return number
    return bytes(value) if isinstance(value, univ.OctetString) else None
