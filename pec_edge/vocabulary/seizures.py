"""Tells from a label whether it is a seizure, one of its two ends, or talk about one."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import dropwhile
from typing import Literal, NamedTuple


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SEIZURE = _words(
    "sz szs szr seiz seizure seizures ictal ictus anfall krampfanfall crise crisi aanval "
    "gtc gtcs gtcsz btcs fbtc fbtcs sgtc sgtcs fias tonicclonic epilepticus ncse "
    "fnsz gnsz spsz cpsz absz tnsz cnsz tcsz atsz mysz"  # TUH's types
)
"""Each names a seizure by itself."""

SUGGESTIVE = _words(
    "aura auras absence absences convulsion convulsions convulsing convulsive spasms fit crisis "
    "cps sps fas fia ueo eec spasm attack epileptic convulsao anfald napad"
)
"""Each may name a seizure, or something else."""

ONSET = _words(
    "onset start starts started starting begin begins began beginning "
    "beginn anfang debut inizio inicio"
)
END = _words(
    "end ends ended ending offset stop stops stopped termination terminates terminated "
    "terminate finish finishes finished ceases ceased cessation resolves resolved done "
    "ende fin fine einde"
)
OBSERVED_IN = _words(
    "eeg clinical clin electrographic electrical electroclinical definite unequivocal"
)

DESCRIBING = OBSERVED_IN | _words(
    # Type
    "focal foc partial generalized generalised gen simple complex secondary secondarily primary "
    "bilateral tonic clonic atonic myoclonic absence typical atypical motor hypermotor "
    "hyperkinetic automotor sensory autonomic cognitive emotional gelastic aware awareness "
    "unaware impaired preserved consciousness conscious subclinical sub epileptic convulsive "
    "febrile neonatal nocturnal status unknown unclassified aura automatism automatisms "
    "grand petit mal cps sps fas fia fa ia btc tc spasm spasms electro only habitual "
    "fokal fokaler generalisierter epileptischer focale partielle generalisee "
    "nonmotor dyscognitive hemiclonic evolving spontaneous induced provoked cluster "
    "generalization generalisation reflex breakthrough unprovoked triggered stim stimulation "
    "photic hv hyperventilation infantile versive dialeptic hypomotor somatosensory visual "
    "auditory epileptique epileptica epilettica subclinique subklinischer silent independent "
    "isolated stereotyped stereotypical unilateral regional diffuse subtle "
    # Signs
    "arm arms leg legs hand face head eye eyes jerk jerks jerking twitching staring stiffening "
    "version deviation behavior behaviour behavioral behavioural arrest shaking posturing "
    "dystonic lip smacking chewing blinking eyelid vocalization vocalisation spread "
    # Place
    "frontotemporal centrotemporal frontocentral bifrontal bitemporal multifocal "
    "left right lt rt temporal frontal parietal occipital central mesial lateral anterior "
    "posterior fronto centro temporo parieto hippocampal hippocampus insular hemisphere lobe side "
    "amygdala cingulate opercular orbitofrontal parasagittal midline vertex neocortical medial "
    "hemispheric temporoparietal frontoparietal centroparietal mtl lh rh origin focus "
    "sided fp af fc ft cp tp po fz cz pz oz "
    # Size and count
    "brief short long prolonged mild small big major minor first second third st nd rd th "
    "ii iii iv vi vii viii ix further more obvious clear evidence sign signs "
    "one two three four five six seven eight nine ten fourth fifth sixth seventh eighth ninth "
    "tenth another number num nr type sec secs seconds min mins minute minutes lasting duration "
    # What joins them
    "an the of to in on at from with during and de la di van patient pt having "
    "here now out arising spontaneously video captured recorded "
    "event episode activity pattern period confirmed marked mark marker note comment "
    "annotation bad sleep awake wake"
)
"""They leave a seizure a seizure."""

DENYING = _words(
    "no not non none never without zero nil negative neg false denies denied kein keine pas geen "
    "nessuna before after between until since"
)
"""Ahead of the word for a seizure, they say that this is none."""

AROUND = _words("pre post inter peri")
"""Next to it, they do."""

NO_SEIZURE = _words(
    "free pnes nes nesz nonepileptic psychogenic pseudo pseudoseizure dissociative functional "
    "preictal postictal interictal periictal nonictal nonseizure preseizure postseizure "
    "seizurefree noseizure excluded ruled rejected retracted cancelled canceled deleted absent"
)
"""Anywhere, they say that this is none."""

UNSURE = _words(
    "? possible possibly poss probable probably prob likely unlikely suspected suspect suspicious "
    "maybe perhaps query questionable uncertain unsure unclear doubtful unconfirmed like vs or"
)
NOT_AN_EVENT = _words(
    "button pushbutton alarm test testing drill detector detection probability risk warning "
    "history medication meds precautions protocol false ago yesterday review discussed duplicate"
)
QUESTIONING = UNSURE | NOT_AN_EVENT | _words("detected auto automatic artefact artifact")
"""Anywhere, they leave open whether there was a seizure."""


Kind = Literal["seizure", "onset", "end", "denial", "mention", "other"]

_READ_CHARACTERS = 400
_KNOWN = DESCRIBING | SEIZURE | ONSET | END
_EXCLUDING = NO_SEIZURE - {"postictal", "preictal"}
_PHRASES = [
    (re.compile(pattern), meaning)
    for pattern, meaning in (
        (r"\b(r/o|rule out)\b", "possible"),
        (r"\bh/o\b", "history"),
        (r"\bs/p\b", "after"),
        (r"n['’]t\b( have| see)?", " not"),
        (r"\bn/a\b|\b(number|type|signs?) of (?=sz|seiz)|(?<=seizures) ?[:=] ?(?=1)", " ? "),
        (r"^(sz|seizures?) (patient|pt|type|signs?)$", r"\1 ?"),
        (r"^(sz|seizures?) ?[:=] ?n$", "no seizure"),
        (r"\b(a?typical absence|(epileptic|infantile) spasm)s?\b(?!.*(sz|seiz))", "seizure"),
        (r"\bcrisis\b(?= (epileptica|focal|1))|(?<=inicio )crisis|(?<=fin )crisis", "seizure"),
        (r"\bw/o\b", "without"),
        (r"\bw/", "with "),
        (r"\b(no|n°)[. #]*(?=\d)", ""),
        (r"^(sz|seizures?) ?[:=] ?0$", "no seizure"),
        (r"^0 (?=seizures)|\b(absence|lack) of ", "no "),
        (r"\bnon[- ]*(convulsive|motor|clinical|lesional|locali[sz]\w+|laterali[sz]\w+)", "focal"),
        (r"\b(non|not)[- ]*(an )?epileptic", "nonepileptic"),
        (r"\b(focal|generali[sz]ed|unknown)[- ]+onset(?=.*\b(sz|seiz))", "focal"),
        (r"\b((sz|seiz).*)\b(focal|generali[sz]ed|unknown)[- ]+onset", r"\1focal"),
        (r"\btonic[- /]*clonic", "tonicclonic"),
        (r"\b(sz|seizure|anfall)s?(?=onset|offset|start|begin|end|stop)", r"\1 "),
        (r"\b(sz|seizure)([ \d#-]+)(is |event )?(off|over|completed?)$", r"\1\2end"),
        (r"^(definite|clinical|z) (off|over)$", "end"),
        (r"\b(sz|seizure)([ \d#-]+)on$", r"\1\2onset"),
    )
]
_CLAUSE_BREAK = re.compile(
    r"[/()\[\]:;,|=\n]|\.\s|\s[-–—]+\s|\b(?=(?:with|without|during|after|while|from)\b.)"
)
_NUMBER = re.compile(r"[1-9][0-9]*")
_CONTACT = re.compile(r"\b([A-Z]{2,4})'?(?=\d)")
_IN_A_WORD = re.compile("seiz|ictal|sz$|anfall|発作|发作|發作|приступ|припад")
_MARKER_TYPE = re.compile(r"([^/]{3,40})/(.+)", re.DOTALL)


class Meaning(NamedTuple):
    """How a label is understood."""

    kind: Kind
    doubtful: bool = False
    """Whether a person should check it."""

    @property
    def is_seizure(self) -> bool:
        """A seizure counts from its onset mark, so the mark of its end is no second one."""
        return self.kind in ("seizure", "onset")


_DENIAL, _MENTION = Meaning("denial"), Meaning("mention", doubtful=True)


def without_channel(label: str) -> str:
    """EDF+ ties an annotation to a channel as `label@@channel`."""
    return label.partition("@@")[0].rstrip() or label if "@@" in label else label


def without_marker_type(label: str) -> str:
    """MNE joins a marker's type and description as `Comment/Eyes closed`."""
    match = _MARKER_TYPE.fullmatch(label)
    return match[2] if match else label


def meaning_of(label: str) -> Meaning:
    """The rules are in docs/events.md. A word that they do not know never passes in silence."""
    # Thousands of labels may differ in a number alone, which then costs nothing.
    return _meaning(_NUMBER.sub("1", without_channel(label[:_READ_CHARACTERS]).strip()))


@lru_cache(maxsize=4096)
def _meaning(label: str) -> Meaning:
    text = _plain(_CONTACT.sub(_contact_as_place, label))
    clauses = [found for part in _CLAUSE_BREAK.split(text) if (found := _words_in(part))]
    if (typed := _MARKER_TYPE.fullmatch(text)) and not any(map(_tells, _words_in(typed[1]))):
        clauses = [found for part in _CLAUSE_BREAK.split(typed[2]) if (found := _words_in(part))]
    every = [word for clause in clauses for word in clause]
    main = next((clause for clause in clauses if any(map(_names_seizure, clause))), None)
    if main is None:
        return _without_the_word(every)
    others = [clause for clause in clauses if clause is not main]
    if _denies(main, others):
        # "no seizure?" is a question.
        return _MENTION if "?" in every else _DENIAL
    # SzCORE's types, and the way to make any label count.
    coded = re.match(r"sz[_-]", label, re.IGNORECASE) is not None
    questioned = QUESTIONING.intersection(every) or any(map(_EXCLUDING.intersection, others))
    if coded and not NOT_AN_EVENT.intersection(every):
        return Meaning(_phase(main, others), doubtful=bool(questioned))
    # Whatever follows "Seizure 2" describes it, where "seizure pads" is about something else.
    numbered = re.match(r"(sz|seizure)[ #]*\d", text) is not None
    if questioned or not (numbered or all(_known(word) or _names_seizure(word) for word in main)):
        return _MENTION
    return Meaning(_phase(main, others), doubtful=not all(map(_known, every)))


def _contact_as_place(found: re.Match[str]) -> str:
    """A depth electrode may have any name, as in `Seizure LAH1-2`."""
    word = found[1].casefold()
    return found[0] if _known(word) or _tells(word) or word in QUESTIONING else "left "


def _known(word: str) -> bool:
    return word in _KNOWN or (len(word) == 1 and word.isascii())


def _plain(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|_", " ", label)
    letters = unicodedata.normalize("NFKD", spaced)
    text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).casefold()
    for pattern, meaning in _PHRASES:
        text = pattern.sub(meaning, text)
    return text


def _words_in(text: str) -> list[str]:
    return re.findall(r"[^\W\d]+|\?", text)


def _names_seizure(word: str) -> bool:
    """Slips such as `siezure` count, and are doubtful as they are no known word."""
    return word in SEIZURE or (
        word[0] == "s"
        and 6 <= len(word) <= 8
        and SequenceMatcher(None, word, "seizure").ratio() > 0.85
    )


def _tells(word: str) -> bool:
    """Whether a word ahead of a slash is part of the note, and no mere type of marker."""
    telling = DENYING | AROUND | NO_SEIZURE | UNSURE | {"artefact", "artifact"}
    return _names_seizure(word) or word in telling


def _denies(main: list[str], others: list[list[str]]) -> bool:
    """Only where nothing else can be meant: in "L post temporal seizure", post is a place."""
    at = next(at for at, word in enumerate(main) if _names_seizure(word))
    ahead = list(dropwhile(lambda word: word not in DENYING, main[:at]))
    if (ahead and all(map(_known, ahead[1:]))) or AROUND.intersection(main[:at][-1:]):
        return True
    # What follows a seizure's end is postictal.
    excluding = _EXCLUDING if END.intersection(main) else NO_SEIZURE
    refusals = {"no", "not", "none", "neg", "negative", "false"}
    return bool(excluding.intersection(main)) or any(
        (refusals | excluding | AROUND).issuperset(clause)
        or (clause[0] in refusals and clause[-1] in ("confirmed", "seen", "seizure", "real"))
        for clause in (main[at + 1 :], *others)
        if clause
    )


def _phase(main: list[str], others: list[list[str]]) -> Kind:
    for clause in (main, *(clause for clause in others if all(map(_known, clause)))):
        begins, ends = ONSET.intersection(clause), END.intersection(clause)
        if begins or ends:
            return "seizure" if begins and ends else "onset" if begins else "end"
    return "seizure"


def _without_the_word(every: list[str]) -> Meaning:
    """Such as `EEG onset`, `offset`, `aura` and `postictal`."""
    said = set(every)
    rest = said - OBSERVED_IN - {"z"}  # Some wards put it before their closing note.
    if rest == {"onset"}:
        return Meaning("onset", doubtful=True) if said - rest else _MENTION
    if len(rest) == 1 and rest <= END:
        return Meaning("end", doubtful=True)
    about = said & SUGGESTIVE or any(map(_IN_A_WORD.search, said))
    if not about and not said & {"pnes"}:
        return Meaning("other")
    return _DENIAL if said & (NO_SEIZURE | {"no", "not"}) else _MENTION
