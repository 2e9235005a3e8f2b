# distutils: sources = csrc/core/pec_plan.c csrc/core/pec_notch.c csrc/core/pec_markers.c csrc/core/pec_bands.c csrc/core/pec_wide.c csrc/core/pec_detrend.c csrc/core/pec_window.c csrc/core/pec_risk.c csrc/core/pec_math.c
# cython: boundscheck=False, wraparound=False, cdivision=True
"""The signal path of csrc/core, on arrays. Shapes and units are in _core.pyi."""

import numpy as np

from libc.stdint cimport INT32_MIN, int8_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy


cdef extern from "pec_window.h" nogil:
    ctypedef struct pec_config_t:
        uint32_t channels, input_rate_mhz, rate_mhz, window_ms, period_ms, mains, features
    ctypedef struct pec_plan_t:
        pec_config_t config
        uint32_t samples, window_frames, lead_frames, lags, rows, feature_count
    ctypedef struct pec_channel_t:
        int32_t latest_nv
    ctypedef struct pec_buffers_t:
        pec_channel_t *channels
        uint32_t *trends
        uint64_t *products
        uint32_t *edges
        uint32_t channel_count, trend_count, product_count
    ctypedef struct pec_window_t:
        pec_buffers_t buffers
        uint32_t samples
    const uint32_t PEC_FEATURES_PEC, PEC_DETREND, PEC_QUALITY_GAP
    const uint32_t PEC_MAX_CHANNELS, PEC_MAX_RATE_MHZ, PEC_MIN_SAMPLES, PEC_MAX_SAMPLES
    uint32_t PEC_TREND_WORDS(uint32_t)
    uint32_t pec_config_kernel_features(const pec_config_t *)
    int pec_plan_init(pec_plan_t *, const pec_config_t *)
    uint64_t pec_plan_start(const pec_plan_t *, uint64_t)
    int pec_window_init(pec_window_t *, const pec_config_t *, const pec_buffers_t *)
    void pec_window_lead(pec_window_t *, const int32_t *, bint)
    bint pec_window_push(pec_window_t *, const int32_t *, bint)
    int pec_window_finish(pec_window_t *, uint32_t *)
    int32_t *pec_window_kept(const pec_window_t *, uint32_t)

cdef extern from "pec_detrend.h":
    const uint32_t PEC_DETREND_MAX_SAMPLES

cdef extern from * nogil:
    """
    /* setup.py lists the kernels of csrc/core as KERNEL(name) KERNEL(name) ... */
    #define KERNEL(name) pec_kernel_t pec_##name##_kernel;
    PEC_KERNELS
    #undef KERNEL
    #define KERNEL(name) strcmp(wanted, #name) == 0 ? pec_##name##_kernel :
    typedef pec_kernel_t *kernel_t;
    static kernel_t kernel_named(const char *wanted) { return PEC_KERNELS NULL; }
    """
    ctypedef void (*kernel_t)(const pec_plan_t *, const int32_t *, int32_t *, int32_t *) noexcept
    kernel_t kernel_named(const char *)

cdef extern from "pec_risk.h" nogil:
    ctypedef enum pec_vote_t:
        pass
    ctypedef struct pec_rule_t:
        uint32_t votes, threshold_ppm, hold_periods
    ctypedef struct pec_risk_t:
        uint64_t yes_history, usable_history
        uint32_t warning_periods
        uint8_t yes, usable
    const uint32_t PEC_MAX_VOTES
    bint pec_rule_valid(const pec_rule_t *)
    void pec_risk_push(pec_risk_t *, const pec_rule_t *, pec_vote_t)
    void pec_risk_skip(pec_risk_t *, const pec_rule_t *, uint64_t)

cdef extern from "pec_math.h" nogil:
    double pec_exp(double)
    double pec_log(double)
    double pec_feature_value(const pec_config_t *, uint32_t, uint32_t)


MAX_CHANNELS = PEC_MAX_CHANNELS
MAX_RATE_MHZ = PEC_MAX_RATE_MHZ
MIN_SAMPLES = PEC_MIN_SAMPLES
MAX_SAMPLES = PEC_MAX_SAMPLES
MAX_DETRENDED = PEC_DETREND_MAX_SAMPLES
MAX_VOTES = PEC_MAX_VOTES


cdef class Plan:
    cdef pec_plan_t plan

    def __cinit__(self, channels, input_rate_mhz, rate_mhz, window_ms, period_ms, mains, features):
        cdef pec_config_t config = pec_config_t(
            channels, input_rate_mhz, rate_mhz, window_ms, period_ms, mains, features
        )
        status = pec_plan_init(&self.plan, &config)
        if status != 0:
            raise ValueError(f"pec_plan_init returned {status} for {config}")

    def __reduce__(self):
        return Plan, tuple(self.config.values())

    @property
    def config(self):
        return self.plan.config

    @property
    def samples(self):
        return self.plan.samples

    @property
    def window_frames(self):
        return self.plan.window_frames

    @property
    def lead_frames(self):
        return self.plan.lead_frames

    @property
    def lags(self):
        return self.plan.lags

    @property
    def rows(self):
        return self.plan.rows

    @property
    def feature_count(self):
        return self.plan.feature_count

    def start(self, uint64_t number):
        return pec_plan_start(&self.plan, number)

    def measure(
        self,
        const int32_t[:, :] nv,
        const uint8_t[::1] clipped,
        const int64_t[::1] leads,
        bint keep_signal=False,
    ):
        cdef Py_ssize_t count = leads.shape[0], channels = self.plan.config.channels
        cdef Py_ssize_t words = PEC_TREND_WORDS(self.plan.samples), rows = self.plan.rows
        cdef Py_ssize_t entries = channels * channels if self.plan.config.features & PEC_FEATURES_PEC else 0
        entries += channels * pec_config_kernel_features(&self.plan.config)
        cdef Py_ssize_t lead_frames = self.plan.lead_frames
        cdef Py_ssize_t span = lead_frames + self.plan.window_frames
        if nv.shape[0] != channels or clipped.shape[0] != nv.shape[1]:
            raise ValueError("the samples do not have the plan's shape")
        if count and (np.min(leads) < 0 or np.max(leads) + span > nv.shape[1]):
            raise ValueError("a window lies outside the samples")

        cdef uint8_t[::1] quality = np.empty(count, np.uint8)
        cdef uint32_t[:, :, ::1] trends = np.empty((count, channels, words), np.uint32)
        cdef uint32_t[:, ::1] markers = np.empty((count, self.plan.feature_count - entries), np.uint32)
        cdef int32_t[:, :, ::1] signal = np.full(
            (count, channels, self.plan.samples if keep_signal else 0), INT32_MIN, np.int32
        )
        cdef uint64_t[::1] state = np.empty(channels * sizeof(pec_channel_t) // 8 + 1, np.uint64)
        cdef uint64_t[::1] products = np.empty(channels * rows + 1, np.uint64)
        cdef uint32_t[::1] edges = np.empty(2 * channels * rows + 1, np.uint32)
        cdef int32_t[::1] frame = np.empty(channels, np.int32)
        cdef pec_buffers_t buffers = pec_buffers_t(
            <pec_channel_t *>&state[0], NULL, &products[0], &edges[0],
            channels, channels * words, channels * rows,
        )
        cdef pec_window_t window
        cdef Py_ssize_t w, t, c
        cdef bint detrend = self.plan.config.features & PEC_DETREND
        pec_window_init(&window, &self.plan.config, &buffers)
        with nogil:
            for w in range(count):
                window.buffers.trends = &trends[w, 0, 0]
                for t in range(leads[w], leads[w] + span):
                    for c in range(channels):
                        frame[c] = nv[c, t]
                    if t < leads[w] + lead_frames:
                        pec_window_lead(&window, &frame[0], False)
                        continue
                    pec_window_push(&window, &frame[0], clipped[t])
                    if keep_signal and not detrend and window.samples > 0:
                        for c in range(channels):
                            signal[w, c, window.samples - 1] = buffers.channels[c].latest_nv
                quality[w] = pec_window_finish(&window, &markers[w, 0])
                if keep_signal and detrend and quality[w] != PEC_QUALITY_GAP:
                    for c in range(channels):
                        memcpy(&signal[w, c, 0], pec_window_kept(&window, c), 4 * self.plan.samples)
        return np.asarray(quality), np.asarray(trends), np.asarray(markers), np.asarray(signal)

    def run_kernel(self, str name, const int32_t[:, ::1] signals, Py_ssize_t width):
        cdef kernel_t kernel = kernel_named(name.encode())
        if kernel == NULL:
            return None
        if signals.shape[1] != self.plan.samples:
            raise ValueError("the signals do not have the plan's shape")
        cdef int32_t[:, ::1] features = np.empty((signals.shape[0], width), np.int32)
        cdef int32_t[::1] scratch = np.empty(self.plan.samples, np.int32)
        cdef Py_ssize_t row
        with nogil:
            for row in range(signals.shape[0]):
                kernel(&self.plan, &signals[row, 0], &scratch[0], &features[row, 0])
        return np.asarray(features)

    def values(self, const uint32_t[:, :] features):
        cdef double[:, ::1] values = np.empty((features.shape[0], features.shape[1]))
        cdef Py_ssize_t row, index
        if features.shape[1] != self.plan.feature_count:
            raise ValueError("the features do not have the plan's shape")
        with nogil:
            for row in range(features.shape[0]):
                for index in range(features.shape[1]):
                    values[row, index] = pec_feature_value(
                        &self.plan.config, index, features[row, index]
                    )
        return np.asarray(values)


def run_rule(const int8_t[::1] votes, const int64_t[::1] skipped, count, threshold_ppm, hold):
    cdef pec_rule_t rule = pec_rule_t(count, threshold_ppm, hold)
    cdef pec_risk_t risk = pec_risk_t(0, 0, 0, 0, 0)
    cdef int64_t[:, ::1] states = np.empty((3, votes.shape[0]), np.int64)
    cdef Py_ssize_t i
    if not pec_rule_valid(&rule) or skipped.shape[0] != votes.shape[0]:
        raise ValueError(f"cannot run the rule {rule} on these votes")
    for i in range(votes.shape[0]):
        pec_risk_skip(&risk, &rule, skipped[i])
        pec_risk_push(&risk, &rule, <pec_vote_t>votes[i])
        states[0, i] = risk.yes
        states[1, i] = risk.usable
        states[2, i] = risk.warning_periods
    return np.asarray(states)


cdef object _apply(double (*function)(double) noexcept nogil, values):
    results = np.array(values, np.float64, order="C")
    cdef double[::1] flat = results.reshape(-1)
    cdef Py_ssize_t i
    with nogil:
        for i in range(flat.shape[0]):
            flat[i] = function(flat[i])
    return results


def exp(values):
    return _apply(pec_exp, values)


def log(values):
    return _apply(pec_log, values)
