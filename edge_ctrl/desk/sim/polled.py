"""The NTCIP driver's own session, polling an emulated controller inside this process."""

from edge_ctrl.desk.sim.roadside import CabinetMaker
from edge_ctrl.site.corridor import Corridor
from firmware_bridge.emulator.agent import Agent
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.messages import FromCabinet, Message, ToCabinet
from firmware_bridge.ntcip.session import Session, Settings
from firmware_bridge.ntcip.snmp import Packet
from firmware_bridge.program import Program

COMMUNITY = b"bench"  # these packets never leave the process


class PolledCabinet(NtcipCabinet):
    """To a node it is any cabinet. Replies take no time, and bus reports go beside NTCIP, as a feed's would."""

    def __init__(self, program: Program, day_ms: int, boot: int, settings: Settings) -> None:
        super().__init__(program, day_ms, boot)
        self.agent = Agent(self, COMMUNITY)
        self.session: Session | None = Session(settings, boot)  # None once its node has died

    def exchange(self, request: Packet) -> Packet | None:
        """Override this to encode, delay or lose packets."""
        return self.agent.answer(request)

    def advance(self, to_ms: int) -> None:
        while self.session and self.session.wake_ms <= to_ms:
            super().advance(max(self.now_ms, self.session.wake_ms))
            self._converse(self.session)
        super().advance(max(self.now_ms, to_ms))

    def receive(self, message: Message) -> None:
        if self.session and isinstance(message, ToCabinet):
            self.session.send([message])
            self._converse(self.session)

    def take_messages(self) -> list[FromCabinet]:
        return super().take_messages() + (self.session.take_messages() if self.session else [])

    def _converse(self, session: Session) -> None:
        request = session.advance(self.now_ms)
        while request:
            reply = self.exchange(request)
            if reply is None:
                return
            request = session.advance(self.now_ms, reply)


def polled_cabinets(corridor: Corridor, kind: type[PolledCabinet] = PolledCabinet) -> CabinetMaker:
    def make(at: int, program: Program, day_ms: int, boot: int) -> PolledCabinet:
        signal = corridor.signals[at]
        link = signal.ntcip
        return kind(program, day_ms, boot, Settings(COMMUNITY, link.version, signal.channels, link.poll_ms))

    return make
