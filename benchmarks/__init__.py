"""Benchmarks and experiments. Run one with `python -m benchmarks.NAME`.

Those that take DATA, and the tests marked `real_data`, read a folder of public EEG:

chb01/      CHB-MIT excerpts: chb01_NN.edf for 03, 04, 15 and 16 (10 s, then the seizure), and
            chb01_NN_before.edf and _during.edf for 18, 21 and 26 (10 s each); each with an
            _events.tsv.
chb/, siena/
            A folder a person, with excerpts named as the seizure's recording: NAME_sz.edf, and
            NAME_bckg.edf where its background is apart; each with an _events.tsv.
everyday/   days/PERSON/ from Sleep-EDF and muse/SESSION/ from NeuroTechX: hours without seizures.
field/      A folder a person, at rest on an Emotiv headset. For testing only.
artefacts/  PERSON_KIND.edf, one channel of blinks, chewing or movement; the kind `none` is rest.
            For testing only.
eyes/       Runs R01 and R02 of S001 to S003 in the EEG Motor Movement/Imagery Dataset, with the
            events eyes_open and eyes_closed over the first 60 s.
spikes/     The recordings that docs/spikes.md credits.
formats/    Sample files of MNE-Python, edfio, epilepsy2bids, the OpenBCI GUI and muse-lsl.
"""
