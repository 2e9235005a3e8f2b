from .views import serve_monitor as serve_monitor
from .views import serve_review as serve_review
