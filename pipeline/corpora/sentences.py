"""Make up English sentences, which are grammatical but mean nothing.

Many of their words are invented, so that a network cannot get by on learning a vocabulary.
"""

import random
import re

_INVENTED_SHARE = 0.35
"""This share of the nouns, adjectives and verbs are invented, as are all names."""
_PATTERNS = (
    "{the} {adjective} {noun} {verb} {the} {noun}.",
    "{name} {verb} {the} {noun} {near} {the} {noun}.",
    "{adverb}, {they} {verb} {the} {adjective} {noun}.",
    "{why} was {the} {noun} so {adjective}?",
    "{they} {verb} {name}, {but} {the} {noun} is {adjective}.",
    "is {the} {adjective} {noun} {near} {name}?",
    "{the} {noun} {near} {name} {adverb} {verb} it!",
    "{name} {but} {name} are {adverb} {adjective}.",
)
_WORDS = {
    "the": "the a this that my your his her our their each some no another every one",
    "they": "I you he she we they someone nobody who",
    "near": "near under over with without behind beyond through from of at by for in on toward",
    "but": "and but or yet",
    "why": "why when where how",
    "adverb": """
        usually never often always seldom soon gently boldly quietly hardly rather just now perhaps
        casually surely thus loudly yesterday already somehow together
    """,
    "adjective": """
        yellow beige huge little thin thick smooth rough cheap rich young old good full noisy joyful
        proud brown sharp shy strange large early dirty warm cold wooden golden heavy happy azure
        purple moist loud calm fresh quick wild vague foolish thirsty southern narrow sudden hungry
    """,
    "noun": """
        violin cello organ choir singer drummer trumpet flute tune chord measure treasure garage
        vision book cook foot bush wolf boy toy oyster voice coin house cow mountain flower church
        kitchen judge bridge village giraffe thumb moth author mother feather shoe ocean fish ring
        finger yard onion water butter ladder button bottle apple zebra puzzle rose hat hedge goat
        dog egg pig lamp moon nurse bird door chair ear wheel valley key lake road station engine
    """,
    "verb": """
        played heard sang wrote took shook pushed pulled enjoyed joined avoided found allowed chose
        watched changed judged thanked thought bathed gathered measured washed showed used brought
        hung held loved moved painted carried followed wanted dropped grabbed fixed zipped visited
    """,
}
_SYLLABLE_PARTS = (
    "b ch d f g h j k l m n p r s sh t th v w y z bl br dr fl gr kr pl sk sn sp st str sw thr tw",
    "a a e e i i o o u u ee oo ai oa oi ou aw ar er or",
    "b ch d dge f g ck l m n ng p s sh t th v z ft ld mp nd nk nt sk st",
)
"""The spellings with which an invented word's syllable may start, go on and end."""


def invent_sentence(rng: random.Random) -> str:
    return re.sub(r"{(\w+)}", lambda slot: _word(slot[1], rng), rng.choice(_PATTERNS))


def _word(kind: str, rng: random.Random) -> str:
    is_open_class = kind in ("noun", "adjective", "verb")
    if kind != "name" and not (is_open_class and rng.random() < _INVENTED_SHARE):
        return rng.choice(_WORDS[kind].split())
    parts = _SYLLABLE_PARTS[:2] * rng.randrange(2) + _SYLLABLE_PARTS
    return "".join(rng.choice(part.split()) for part in parts) + "ed" * (kind == "verb")
