"""Small containers, written by their specifications. A step of `digital` is 0.1 µV."""

import struct

import numpy as np

from tests.pec_edge.reading.made_files import write_text
from tests.pec_edge.reading.made_formats import START

NAMES = ("C3", "Cz", "C4")
RATE_HZ = 256


def persyst(path, digital, times=(), comments=()):
    digital.T.astype("<i2").tofile(path.with_suffix(".dat"))
    lines = [
        *("[FileInfo]", f"File={path.stem}.dat", "FileType=Interleaved", "SamplingRate=256"),
        *("HeaderLength=0", "Calibration=0.1", "WaveformCount=3", "DataType=0", "[Patient]"),
        *("Sex=X", "Hand=", "BirthDate=01/01/70", "TestDate=03/25/2024", "TestTime=10:00:00"),
        *("[ChannelMap]", *(f"{name}={n}" for n, name in enumerate(NAMES, 1))),
        *("[Comments]", *comments, "[SampleTimes]", *times),
    ]
    return write_text(path, lines)


def wfdb(path, digital):
    """`path` is the file of samples: .dat, or .mat with MATLAB 4's header of 24 bytes."""
    lead = b""
    if path.suffix == ".mat":
        lead = struct.pack("<5i", 30, *digital.shape, 0, 4) + b"val\0"
    path.write_bytes(lead + (digital.T + 7).astype("<i2").tobytes())
    signals = (f"{path.name} 16+{len(lead)} 10000(7)/mV 16 0 0 0 0 {name}" for name in NAMES)
    record = f"{path.stem} 3 256 {digital.shape[1]} 10:00:00 25/03/2024"
    write_text(path.with_suffix(".hea"), [record, *signals])
    return path


def epilepsiae(path, digital):
    digital.T.astype("<i2").tofile(path)
    lines = [
        *(f"start_ts={START}.000", f"num_samples={digital.shape[1]}", "sample_freq=256"),
        *("conversion_factor=0.1", "num_channels=3", f"elec_names=[{','.join(NAMES)}]"),
        *("pat_id=1", "adm_id=1", "rec_id=1", "duration_in_sec=4", "sample_bytes=2"),
    ]
    write_text(path.with_suffix(".head"), lines)
    return path


def neuroscan(path, digital, bits=16, stated_samples=0):
    data, head = digital.T.astype(f"<i{bits // 8}").tobytes(), bytearray(900 + 75 * 3)
    struct.pack_into("11s", head, 0, b"Version 3.0")
    struct.pack_into("10s12s", head, 225, b"03/25/24", b"10:00:00")
    struct.pack_into("<H4xH", head, 370, 3, RATE_HZ)
    struct.pack_into("<i", head, 864, stated_samples)
    struct.pack_into("<i", head, 886, len(head) + len(data))
    for at, name in enumerate(NAMES):
        struct.pack_into("<10s9xff", head, 900 + 75 * at, name.encode(), at + 1, at * at + 1)
        struct.pack_into("<f8xf", head, 900 + 75 * at + 59, 20.48, 1)
    path.write_bytes(head + data + struct.pack("<bii", 2, 0, 0))
    return path


def egi_raw(path, digital):
    head = struct.pack(
        ">i6hi5hih", 4, *START.timetuple()[:6], 0, 256, 3, 1, 0, 0, len(digital[0]), 0
    )
    path.write_bytes(head + (digital.T / 10).astype(">f4").tobytes())
    return path


def egi_mff(path, digital):
    from datetime import UTC

    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    samples = BinWriter(sampling_rate=250, data_type="EEG")
    samples.add_block((np.resize(digital, (33, digital.shape[1])) / 10).astype("float32"))
    writer = Writer(str(path))
    writer.addxml("fileInfo", recordTime=START.replace(microsecond=1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    return path


def curry_7(path, digital):
    def section(name, lines, listing=False):
        suffix = "_LIST" if listing else ""
        return [
            f"{name} START{suffix}" + "\t# Do not edit!" * listing,
            *lines,
            f"{name} END{suffix}",
        ]

    (digital.T / 10).astype("<f4").tofile(path.with_suffix(".dat"))
    clock = zip(("Year", "Month", "Day", "Hour", "Min", "Sec"), START.timetuple(), strict=False)
    facts = {
        "FileVersion": 701,
        "DataByteOrder": "INTEL",
        "AmplifierInfo": "",
        "NumSamples": digital.shape[1],
        "NumChannels": 3,
        "NumTrials": 1,
        "SampleFreqHz": 256,
        "TriggerOffsetUsec": 0,
        "DataFormat": "FLOAT",
        "DataSampOrder": "SAMP",
        "SampleTimeUsec": 3906.25,
        "StartMillisec": 0,
        **{f"Start{part}": value for part, value in clock},
    }
    device = ["\tDataUnit = uV", "\tNumChanThisGroup = 3"]
    parameters = section("DATA_PARAMETERS", [f"\t{key} = {one}" for key, one in facts.items()])
    write_text(path.with_suffix(".dap"), [*parameters, *section("DEVICE_PARAMETERS", device)])
    places = ["-60\t0\t60", "0\t10\t90", "60\t0\t60"]
    lists = [""]
    for name, items in (("LABELS", NAMES), ("SENSORS", places)):
        lists += [*section(name, ["\tListNrRows = 3"]), *section(name, items, True)]
    write_text(path.with_suffix(".rs3"), lists)
    return path


def ant(path, digital, dated=True):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "Ref", "uV")
    handle = pyeep.write_cnt(str(path), RATE_HZ, channels, 0)
    pyeep.add_samples(handle, (digital.T / 10).ravel().tolist(), 3)
    pyeep.close(handle)
    if dated:
        info = b"[StartDate]\n45376.416666666664\n[StartFraction]\n0.00\n"
        data = path.read_bytes()[8:] + b"info" + struct.pack("<I", len(info)) + info
        path.write_bytes(b"RIFF" + struct.pack("<I", len(data)) + data)
    return path


def micromed(path, digital, segments=(), notes=()):
    """A segment is its true first sample and its stored one; a note is a stored sample and text."""
    electrodes = b"".join(
        struct.pack(
            "<2x6s6s5ih8xH", name.encode(), b"G2", 0, 63999, 32000, -3200, 3200, 0, 1
        ).ljust(128, b"\0")
        for name in NAMES
    )
    filled = {
        "ORDER": struct.pack("<3H", 0, 1, 2),
        "LABCOD": electrodes,
        "NOTE": b"".join(struct.pack("<I40s", row, text.encode()) for row, text in notes),
        "TRONCA": b"".join(struct.pack("<II", *segment) for segment in segments),
    }
    head, body = bytearray(640), b""
    zones = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO"
    for at, zone in enumerate([*zones.split(","), "EVENT A", "EVENT B", "TRIGGER"]):
        data = filled.get(zone, b"") + bytes(44)
        struct.pack_into(
            "<8sII", head, 176 + 16 * at, zone.ljust(8).encode(), 640 + len(body), len(data)
        )
        body += data
    struct.pack_into("<6b4xI4H", head, 128, 25, 3, 124, 10, 0, 0, 640 + len(body), 3, 6, RATE_HZ, 2)
    head[175] = 4
    path.write_bytes(head + body + (digital.T + 32000).astype("<u2").tobytes())
    return path


def neuralynx(folder, digital, firsts=None):
    """A file for each channel. `firsts` is the true first sample of each record of 512."""
    folder.mkdir()
    for number, (name, row) in enumerate(zip(NAMES, digital, strict=True)):
        lines = [
            *("######## Neuralynx Data File Header", "-FileType NCS", "-FileVersion 3.4"),
            *("-TimeCreated 2024/03/25 10:00:00", "-TimeClosed 2024/03/25 10:01:00"),
            *('-ApplicationName Pegasus "2.1.3"', "-AcquisitionSystem AcqSystem1 ATLAS"),
            *("-RecordSize 1044", "-SamplingFrequency 256", "-ADMaxValue 32767"),
            *("-ADBitVolts 0.0000001", f"-AcqEntName {name}", "-NumADChannels 1"),
            *(f"-ADChannel {number}", "-InputRange 3276", "-InputInverted False"),
        ]
        records = (
            struct.pack("<QIII", round(1e6 * (5 + first / RATE_HZ)), number, RATE_HZ, 512)
            + samples.astype("<i2").tobytes()
            for first, samples in zip(
                firsts or range(0, len(row), 512), row.reshape(-1, 512), strict=True
            )
        )
        head = "\r\n".join(lines).encode().ljust(2**14, b"\0")
        (folder / f"CSC{number}.ncs").write_bytes(head + b"".join(records))
    return folder


def nwb(path, digital, stamps_s=None, seizures=()):
    import h5py

    with h5py.File(path, "w") as file:
        file["session_start_time"] = "2024-03-25T09:59:58+01:00"
        table = file.create_group("general/extracellular_ephys/electrodes")
        table["label"] = [name.encode() for name in ("ECG", *reversed(NAMES))]
        series = file.create_group("acquisition/EEG")
        series.attrs["neurodata_type"] = "ElectricalSeries"
        series["data"], series["electrodes"] = digital.T.astype("i2"), [3, 2, 1]
        series["data"].attrs.update(conversion=1e-6, unit="volts")
        series["channel_conversion"] = [0.1] * 3
        series["electrodes"].attrs["table"] = table.ref
        if stamps_s is None:
            series["starting_time"] = 2.0
            series["starting_time"].attrs["rate"] = 256.0
        else:
            series["timestamps"] = 2 + stamps_s
        if seizures:
            spans = file.create_group("intervals/epochs")
            spans.attrs.update(neurodata_type="TimeIntervals", colnames=["start_time", "tags"])
            spans["start_time"], spans["stop_time"] = np.transpose(seizures) + 2.0
            spans["tags"], spans["tags_index"] = [b"focal", b"seizure"], [2]
    return path
