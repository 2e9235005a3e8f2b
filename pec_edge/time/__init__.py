"""The one owner of a patient's time: clocks, where events lie, the timeline, spans and folds."""
