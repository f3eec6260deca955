"""Define the words in channel labels that name sides, references and signals of no use for staging.

The words that name a kind of channel are in its entry in `engine.domain.channel_kinds`. Patterns for labels
are written in upper case, without accents and with spaces for punctuation.
"""

import re

DEVICE_SIGNAL = re.compile(r"IMP|OHM|Ω|QUAL|\bOFF\b|STAT|BATT")
"""This matches an impedance or a device's status, which is never a channel of any kind."""
NOT_FOR_STAGING = re.compile(
    # Muscles other than the chin's
    r"LEG|TIB|BEIN|BEEN|JAMBE|PIERNA|PERNA|GAMBA|PLM|\b[LR]AT\d?\b|\b[LR]?ARM|FOREARM|DELT|FDS|MASSET"
    # Breathing and pulse
    r"|FLOW|RESP|THOR|ABD|CHEST|DIAPH|INTERCOST|SNOR|NASAL|S[AP]O2|CO2|PLETH|PULS|RATE|\bHR\b|\bRR\b"
    r"|PRESS|THERM|CANNULA|PTAF|\b(?:C|BI|I|E)?PAP\b|CAPNO|EFFORT|\bTHO\b|TIDAL|LEAK|OSAT|\bPPG\b"
    # Other sensors, and inputs with nothing on them
    r"|SPARE|UNUSED|EMPTY|^(?:EEG )?(?:DC ?\d*|POS|TEMP ?\d?)$|TEMPERAT|POSITION|\bBODY\b"
    r"|\bACC(?:EL\w*| ?[XYZ])?\b"
    r"|GYRO|\bLIGHT\b|SOUND|\bMIC\b|AUDIO|PHOTIC|TRIG|EVENT|\bMARK|\bMKR\b|\bSYNC\b|\bGSR\b|\bEDA\b"
)
LIMB_SIDE = re.compile(r"\b[DS]X\d?\b")
"""This matches the Italian for right and left. Without a word for the eye or the chin, it means a leg."""

# These two are for units, as a header writes them.
IMPEDANCE_UNIT = re.compile(r"ohm|Ω", re.IGNORECASE)
NO_VOLTAGE_UNIT = re.compile(r"%|bpm|h2o|mmhg|bar\b|°|deg|l/(?:s|m)", re.IGNORECASE)

CHIN_PLACE = r"(?:[123LRCZA]|LEFT|RIGHT|CTR|CENT(?:ER|RE|RAL)|MID(?:DLE)?|LI|RE|LINKS|RECHTS|G|D|[DS]X)"
EYE_SIDES = {
    "E1": r"(?:1|L|LT|LEFT|G|GAUCHE|LI|LINKS|LINKE[RS]?|SIN|SINISTRO|SX|IZQ|IZQUIERDO|ESQ|ESQUERDO"
    r"|VANSTER|VENSTRE|LEWE|VASEN)",
    "E2": r"(?:2|R|RT|RIGHT|D|DROITE?|RE|RECHTS|RECHTE[RS]?|DX|DES|DESTRO|DER|DERECHO|DCHO|DIR|DIREITO"
    r"|HOGER|HOJRE|HOYRE|PRAWE|OIKEA)",
}

LINKED_MASTOIDS = re.compile(
    r"(?:(?:AVG|AV|MEAN) ?)?(?:[AM]1 ?[AM]2|[AM]2 ?[AM]1|[AM]1 ?2)(?: 2| AVG)?"
    r"|LM|MM|AA|[AM] ?AVG?|(?:LINKED|LNK|AVG) ?(?:M|MAST[A-Z]*|EARS?)|LINKED|MASTOIDS|EARS"
)
LINKED_EARS = {"LE", "CLE", "LER"}
"""These name a reference that the amplifier gives to every electrode, ears included, as in MASS and TUH."""
COMMON_REFERENCES = {"REF", "GND", "REFERENCE", *LINKED_EARS}
TYPE_WORDS = {"EEG", "EOG", "POL", "PSG", "RAW"}
"""Exporters put these words before the name of an electrode."""
