"""Overhears one node's datagrams, and floods it with replays, forgeries and giants until its input closes.

It is run inside that node's own network namespace, with the node's address and port.
"""

import random
import select
import socket
import sys

ETHERNET_IP, HEADERS_BYTES = 0x0800, 28


def main(host, port):
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETHERNET_IP))
    tap.bind(("street", ETHERNET_IP))
    out, chance, overheard, sent = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), random.Random(1), [], 0
    while sys.stdin not in (readable := select.select([tap, sys.stdin], [], [], 0 if overheard else 1)[0]):
        if tap in readable and (data := tap.recv(2000)[HEADERS_BYTES:]).startswith(b"EC"):
            overheard.append(data)
        for genuine in chance.choices(overheard, k=20) if overheard else ():
            forged = bytearray(genuine)
            forged[chance.randrange(len(forged))] ^= 1 << chance.randrange(8)
            for datagram in (genuine, forged, genuine + bytes(chance.choice([1200, 9000])), chance.randbytes(200)):
                sent += bool(out.sendto(datagram, (host, port)))
    print(sent)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
