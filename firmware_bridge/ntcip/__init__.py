"""A standard NTCIP 1202 controller behind the bridge's messages. `docs/ntcip.md` explains the method.

Only `transport` and `driver` do I/O, and only `codec` needs pysnmp.
"""
