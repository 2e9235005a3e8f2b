from .alerts import Alerts as Alerts
from .monitor import Monitor as Monitor
from .monitor import Status as Status
from .sources import Block as Block
from .sources import Source as Source
from .sources import Stream as Stream
from .sources import source_named as source_named
