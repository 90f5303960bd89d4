"""The NTCIP driver's own session, polling an emulated controller inside this process."""

from edge_ctrl.desk.sim.roadside import CabinetMaker
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.ntcip_link import ntcip_settings
from firmware_bridge.emulator.agent import Agent, Backlog
from firmware_bridge.emulator.controller import NEVER_MS
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.messages import FromCabinet, Message, ToCabinet
from firmware_bridge.ntcip.session import Session
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Packet
from firmware_bridge.program import Program

COMMUNITY = b"bench"  # these packets never leave the process


class PolledCabinet(NtcipCabinet):
    """To a node it is any cabinet. Bus reports go beside NTCIP, as a feed's would."""

    def __init__(self, program: Program, day_ms: int, boot: int, settings: Settings, reply_ms: int = 0) -> None:
        super().__init__(program, day_ms, boot)
        self.agent = Agent(self, COMMUNITY)
        self.backlog = Backlog(self.exchange, reply_ms)
        self.session: Session | None = Session(settings, boot)  # None once its node has died
        self.driver_ahead_ms = 0  # of the controller's clock, which starts again with the controller

    def exchange(self, request: Packet) -> Packet | None:
        """Override this to encode or lose packets."""
        return self.agent.answer(request)

    def advance(self, to_ms: int) -> None:
        backlog = self.backlog
        controller = self.controller
        while True:
            wake_ms = self.session.wake_ms - self.driver_ahead_ms if self.session else NEVER_MS
            next_ms = min(backlog.due_ms, wake_ms)
            if next_ms > to_ms:
                break
            if next_ms >= controller.now_ms:
                super().advance(next_ms)
            if backlog.due_ms <= wake_ms:
                backlog.step()
            else:
                self._converse(None)
        super().advance(max(controller.now_ms, to_ms))

    def receive(self, message: Message) -> None:
        if self.session and isinstance(message, ToCabinet):
            self.session.send([message])
            self._converse(None)
            self.advance(self.now_ms)

    def take_messages(self) -> list[FromCabinet]:
        return super().take_messages() + (self.session.take_messages() if self.session else [])

    def _converse(self, reply: Packet | None) -> None:
        now_ms = self.controller.now_ms
        request = self.session.advance(now_ms + self.driver_ahead_ms, reply) if self.session else None
        if request:
            self.backlog.add(request, now_ms, self._converse)


def polled_cabinets(corridor: Corridor, kind: type[PolledCabinet] = PolledCabinet, reply_ms: int = 0) -> CabinetMaker:
    """Each agent takes `reply_ms` of simulated time over a request."""

    def make(at: int, program: Program, day_ms: int, boot: int) -> PolledCabinet:
        return kind(program, day_ms, boot, ntcip_settings(corridor, corridor.signals[at], COMMUNITY), reply_ms)

    return make
