"""One short night, as each program would save it. Its stages are W W 1 2 2 R."""

import io
import struct

import edfio
import numpy as np
import openpyxl

AASM = ["W", "W", "N1", "N2", "N2", "R"]
RK = ["W", "W", "S1", "S2", "S2", "R"]
CLOCK = ["23:59:00", "23:59:30", "00:00:00", "00:00:30", "00:01:00", "00:01:30"]
DOTTED = [time.replace(":", ".") for time in CLOCK]
DAYS = ["31", "31", "01", "01", "01", "01"]
MONTHS = ["05", "05", "06", "06", "06", "06"]


def rows(template, labels=AASM):
    """One line an epoch."""
    return "".join(
        template.format(
            stage=stage, onset=30 * i, end=30 * i + 30, epoch=i + 1, index=i,
            clock=CLOCK[i], dotted=DOTTED[i], day=DAYS[i], month=MONTHS[i],
        ) + "\n"
        for i, stage in enumerate(labels)
    )  # fmt: skip


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def wfdb(notes):
    data, before = b"", 0
    for sample, text in notes:
        step, before = sample - before, sample
        data += struct.pack("<HHHHH", 59 << 10, step >> 16, step & 0xFFFF, 22 << 10, 63 << 10 | len(text))
        data += text.encode() + b"\0" * (len(text) % 2)
    return data + b"\0\0"


def stage_signal(codes, rate, label="Hypnogram"):
    signal = edfio.EdfSignal(
        np.array(codes, float), rate, label=label, physical_range=(0, 9), digital_range=(0, 9)
    )
    return edfio.Edf([signal], data_record_duration=30).to_bytes()


def nsrr_event(kind, concept, start, duration, more=""):
    return (
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concept}</EventConcept>"
        f"<Start>{start}</Start><Duration>{duration}</Duration>{more}</ScoredEvent>"
    )


def wonambi_rater(name, labels):
    epoch = (
        "<epoch><epoch_start>{onset}</epoch_start><epoch_end>{end}</epoch_end><stage>{stage}</stage></epoch>"
    )
    return f'<rater name="{name}"><stages>{rows(epoch, labels)}</stages></rater>'


WORDS = ["Wake", "Wake", "NREM1", "NREM2", "NREM2", "REM"]
HMC = rows("{day}.{month}.24, {dotted}, +{onset}, 30, Sleep stage {stage}, ")
HMC_LIGHTS = "31.05.24, 23.59.00, +0, , Lights off, EEG F4-A1\n"

# Name: content, stages, and the clock time of the first epoch.
SAMPLES = {
    "own csv": (
        "onset,duration,stage,confidence,decided_by,rule\n" + rows("{onset},30,{stage},0.5,rule,x"),
        AASM,
        None,
    ),
    "hmc text": (
        "Date, Time, Recording onset, Duration, Annotation, Linked channel\n" + HMC_LIGHTS + HMC,
        AASM,
        CLOCK[0],
    ),
    "polyman": (HMC_LIGHTS + HMC, AASM, CLOCK[0]),
    "nsrr": (
        "<PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>"
        + nsrr_event("", "Recording Start Time", 0, 180, "<ClockTime>00.00.00 23.59.00</ClockTime>")
        + nsrr_event("Arousals|Arousals", "Arousal|Arousal ()", 70, 5)
        + nsrr_event("Stages|Stages", "Wake|0", 0, 60)
        + nsrr_event("Stages|Stages", "Stage 1 sleep|1", 60, 30)
        + nsrr_event("Stages|Stages", "Stage 2 sleep|2", 90, 60)
        + nsrr_event("Stages|Stages", "REM sleep|5", 150, 30)
        + "</ScoredEvents></PSGAnnotation>",
        RK,
        CLOCK[0],
    ),
    "profusion": (
        "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
        + rows("<SleepStage>{stage}</SleepStage>", "001225")
        + "</SleepStages></CMPStudyConfig>",
        RK,
        None,
    ),
    "wonambi": (
        "<annotations><dataset><start_time>2024-05-31T23:59:00</start_time></dataset>"
        + wonambi_rater("new", ["Unknown"] * 6)
        + wonambi_rater("A", WORDS)
        + "</annotations>",
        AASM,
        CLOCK[0],
    ),
    "luna eannot": ("wake\nW\nN1\nN2\nN2\nR\n", AASM, None),
    "luna six columns": (
        "# W\nclass\tinstance\tchannel\tstart\tstop\tmeta\narousal\t.\tC3\t70\t75\t.\n"
        + rows("{stage}\t.\t.\t{onset}\t{end}\t."),
        AASM,
        None,
    ),
    "luna clock": (rows("{stage} . {day}-{month}-24-{clock} +30"), AASM, CLOCK[0]),
    "luna day numbers": (rows("{stage} d1-{dotted} ..."), AASM, CLOCK[0]),
    "luna epochs": ("W e:1 e:2\nN1 e:3 .\nN2 e:4:30 e:5:30\nR 0+00:02:30 0+00:03:00\n", AASM, None),
    "dreams": ("[Hypnogram]\r\n" + "".join(f"{code}\r\n" * 6 for code in "553224"), RK, None),
    "dreams aasm": ("[HypnogramAASM]\r\n" + "".join(f"{code}\r\n" * 6 for code in "553224"), AASM, None),
    "isruc xlsx": (
        workbook(
            stages=[
                ["Epoch", "Stage", "SpO2", "HR", "Events"],
                *([i + 1, s, 95, 60, None] for i, s in enumerate(AASM)),
            ],
            summary=[["Stage", "Minutes in stage"], ["W", 1], ["N1", 0.5]],
            empty=[],
        ),
        AASM,
        None,
    ),
    "remlogic": (
        (
            "RemLogic Event Export\nPatient:\tJosé\nRecording Date:\t31/05/2024\n\nEvents Included:\nSLEEP-S0\n\n"
            "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
            "W\tUnknown Position\t23.58.50\tMCAP-A3\t7\tEEG-C4-A1\n"
            + rows(
                "W\tUnknown Position\t{dotted}\tSLEEP-{stage}\t30\tROC-LOC",
                ["S0", "S0", "S1", "S2", "S2", "REM"],
            )
        ).encode("latin-1"),
        RK,
        CLOCK[0],
    ),
    "domino": (
        "Signal ID: SchlafProfil\\profil\nStart Time: 5/31/2024 11:59:00 PM\nUnit: \nSignal Type: Discret\n"
        "Events list: N4,N3,N2,N1,REM,Wach\nRate: 30 s\n\n"
        + rows("{clock},000; {stage}", ["Wach", "Wach", "Stadium 1", "Stadium 2", "Stadium 2", "Rem"]),
        RK,
        CLOCK[0],
    ),
    "nox": (
        (
            "Byrjun,Endir,Atvik,Lengd,\n[],[],[],[s],\n31/05/2024 23:58:53,,Activity-REMstart,1,\n"
            + rows("{day}/{month}/2024 {clock},,{stage},30,")
            + "01/06/2024 00:01:30,,Movement,30,\n"
        ).encode("utf-16"),
        AASM,
        CLOCK[0],
    ),
    "visbrain runs": (
        "*Duration_sec\t180\n*Datafile\tx\nStage\tDuration\nWake\t61.9921875\nN1\t90\nN2\t150\nREM\t180\n",
        AASM,
        None,
    ),
    "elan": (
        "time_base 1.000000\nsampling_period 0.004\nepoch_nb 180\nepoch_list\n"
        + "".join(f"{code}\n" * 30 for code in "001225"),
        RK,
        None,
    ),
    "yasa tutorial": (",Stage,Confidence\n" + rows("{index},{stage},0.9"), AASM, None),
    "dreem": ("[0, 0, 1, 2, 2, 4]", AASM, None),
    "json rows": ("[" + rows('{{"onset": {onset}, "stage": "{stage}"}},') + "]", AASM, None),
    "old sleep-edf": (stage_signal([0, 0, 1, 2, 2, 5], 1 / 30), RK, None),
    "wfdb": (
        wfdb([(1, "W"), (7500, "W LA"), (15000, "1"), (22500, "2 H"), (30000, "2 OA"), (37500, "R")]),
        RK,
        None,
    ),
    "alice": (
        "Epoch Number ,Start Time ,Sleep Stage\n1,11:59:00 PM,WK\n2,11:59:30 PM,WK\n"
        "3,12:00:00 AM,N1\n4,12:00:30 AM,N2\n5,12:01:00 AM,N2\n6,12:01:30 AM,REM\n",
        AASM,
        CLOCK[0],
    ),
    "alice codes": ("11\n11\n12\n13\n13\n15\n", AASM, None),
    "u-sleep": ("EPOCH=30.0s\nSTART=2024/05/31-23:59:00\n" + rows("{stage}", WORDS), AASM, CLOCK[0]),
}
