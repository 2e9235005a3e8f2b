"""Holds a device's latest records against the range that its model was trained on."""

from collections import deque
from typing import TYPE_CHECKING, Any

from host_tools.device.client import Client
from host_tools.device.entries import Context, Record, lead_bits
from host_tools.device.log_reader import LogReader

if TYPE_CHECKING:
    from pec_edge.models.input_range import Departure

_RECORDS = 60
_GAP = 3  # PEC_QUALITY_GAP, which has no features


class RangeWatch:
    """Follows the running model's latest run, for the length of one connection."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._reader = LogReader(client, 0)
        self._records: deque[Record] = deque(maxlen=_RECORDS)
        self._context: Context | None = None
        self._model: int | None = None
        self._about: dict[str, Any] = {}

    def departures(self) -> "list[Departure]":
        """The channels that are out of range, as of the client's last report.

        An image that release 1 built does not state its range, so nothing is found for it.
        """
        report = self._client.report
        if not report.has_model or not report.sequence:
            return []
        if report.model != self._model:
            self._model, self._about = report.model, self._client.about()
        if "usual" not in self._about:
            return []
        self._reader.sequence = max(self._reader.sequence, report.sequence - _RECORDS)
        for context, records in (section[:2] for section in self._reader.sections()):
            if self._context is not None and context.run != self._context.run:
                self._records.clear()
            self._context = context
            measured = (one for one in records if one.summary.quality != _GAP)
            self._records.extend(one for one in measured if not lead_bits(one.summary))
        if self._context is None or self._context.model != report.model or not self._records:
            return []
        return self._judge(self._context)

    def notices(self, found: "list[Departure]") -> list[str]:
        """The messages for some of the latest `departures`."""
        if not found or self._context is None:
            return []
        from pec_edge.models.input_range import describe, may_be_the_target

        voted_yes = [one.summary.vote > 0 for one in self._records]
        or_target = may_be_the_target(voted_yes, self._context.config.period_ms / 1000)
        return describe(found, " in the device's latest windows", or_target)

    def _judge(self, context: Context) -> "list[Departure]":
        import numpy as np

        from host_tools.device.record_tables import sampling_of
        from pec_edge._core import Plan
        from pec_edge.features.sets import feature_columns, svm_inputs
        from pec_edge.models.input_range import TrainingRange, departures

        integers = np.array([np.frombuffer(one.features, "<u4") for one in self._records])
        values = Plan(*context.config).values(integers)
        columns = feature_columns(context.channels, context.config.feature_sets)
        usual = TrainingRange(*map(np.array, self._about["usual"]))
        inputs, sampling = svm_inputs(values, columns), sampling_of(context.config)
        return departures(inputs, columns, context.channels, usual, sampling)
