"""How the service's memory is shared out. A test holds the sum to the unit's MemoryMax, and each part to its share."""

import resource

_MIB = 2**20
NODE_BYTES = 120 * _MIB  # the node and its solver: about 80 MB, and more with NTCIP's codec
FEED_DATA_BYTES = 120 * _MIB  # the largest trip updates, held while the next are fetched and inflated
FEED_CODE_BYTES = 16 * _MIB  # the interpreter and its libraries, which the kernel does not count as data


def limit_data(limit_bytes: int) -> None:
    """Past this, the calling process gets MemoryError, where the service's own cap would have one killed."""
    inherited_bytes, _ = resource.getrlimit(resource.RLIMIT_DATA)
    if inherited_bytes == resource.RLIM_INFINITY or inherited_bytes > limit_bytes:
        resource.setrlimit(resource.RLIMIT_DATA, (limit_bytes, limit_bytes))
