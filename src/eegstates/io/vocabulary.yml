# How technicians and EEG machines word their marks.
#
# Each entry is a regular expression that must match whole words. A mark is compared in lower case,
# without accents, and with a space in place of punctuation. Within a list, the lines run: English;
# German, Dutch and Nordic; Romance; Slavic, Greek, Finnish, Hungarian and Turkish.

# A mark with one of these reports what did not happen.
denials:
  - no|not|non|without|never|refus\w*|contraindicat\w*|unable|omitted|skipped|denies|cannot|can t|won t
  - kein\w*|nicht|ohne|geen|niet|zonder|ingen|ikke|inte|ej
  - pas|sans|sin|senza|sem|nao
  - brak|bez|nie|нет|не|без|οχι|χωρισ|δεν|ei|nincs|nem|yok

beginnings:
  - start\w*|begin\w*|began|onset|on
  - anfang|an|ein|borj\w*
  - debut|inicio|inicia\w*|comienz\w*|inizio
  - poczatek|zacatek|начало|начал\w*|старт|вкл\w*|εναρξη|αρχη|alku|alkaa|kezd\w*|basla\w*

endings:
  - end|ends|ended|stop\w*|(?<!dozing )(?<!dozes )(?<!nodding )off|offset|finish\w*|done|complete\w*
  - ende|aus|einde?|slut+
  - fin|fine|fim|final\w*|arret|termin\w*
  - koniec|konec|конец|окончан\w*|стоп|выкл\w*|τελοσ|loppu\w*|vege|bitti|sonu

# These also say that something has ended, and a time beside them counts from that end.
sequels:
  - post\w?|post(hv|hpn|hyper|hiper)\w*|after|recovery
  - nach|na|efter|etter
  - apres|despues|dopo|apos|pos
  - po|после|μετα|jalkeen|utan|sonras\w*

# Before an activation is still rest.
preludes:
  - pre|before|prior|baseline|vor|voor|avant|antes|prima|przed|перед|до|πριν

minutes: [m|mn|min\w*|мин\w*|λεπτ\w*|dk|perc]
seconds: [s|sec\w*|sek\w*|seg\w*|с|сек\w*|sn]

# The first kind that matches counts. `words` may stand anywhere in the mark, with one of `and` if
# that is given; `alone` is the whole mark, apart from numbers and a beginning or an ending.
kinds:
  flash:
    words: [photo hv mark]
    alone: [flash|blitz|eclair|destello|вспышка]

  calibration_mode:  # Nihon Kohden's, which lasts until `recording_mode`
    words: [cal mode|(pat|rec start) .*cal]
  recording_mode:
    words: [eeg mode|(pat|rec start) .*eeg]
  calibration:
    words:
      - (bio ?)?cal|(bio ?)?[ck]alibr\w*|impedan\w*|imp check|test signal|square wave
      - eichung|eichsignal|ijk\w*
      - etalonnage|taratura|impeden\w*
      - калибр\w*|импеданс\w*|βαθμονομ\w*

  hyperventilation:
    words:
      - (post ?)?(hv|hvt|hpv)|h[yi]per ?v?ent[iy]l\w*|hyperv\w*|over ?breath\w*|deep breath\w*
      - mehratmung
      - hpn|h[yi]perpn\w*|iperpnea|iperventil\w*
      - гв|гипервент\w*|υπερπν\w*|υπεραερ\w*

  flash_train:
    words: [phot\w*|fot\w*|ips|ps|fs|sli|eli|flash\w*|strobe\w*|stim\w*|фс|рфс|фото\w*]
    and: ['\d+ ?(hz|гц|fps)']
    alone: [hz|гц]
  photic:
    words:
      - photic|photo|photo ?stim\w*|ips|strobe\w*|flashes|flicker\w*
      - foto ?(e?stim|stym)\w*|flacker\w*|flimmer\w*|lichtflits\w*|lichtreiz\w*
      - sli|eli|(e?stimul|stimol)\w* (lumin|foti[ck])\w*
      - фс|рфс|фотостим\w*|φωτ\w*|vilkku\w*|fotik|fenyinger\w*

  drowsy:
    words:
      - drows\w*|sleepy|doz(e|es|ing)|somnol\w*|nodding|stage (n ?)?(1|i)|vigilance
      - mude|mudigkeit|schlafrig\w*|dos(t|en|ig)|vigilanz\w*|slaperig|doezel\w*|soezen|dasig|døsig
      - assoupi\w*|endormissement|sonnolen\w*|sonolen\w*|adormec\w*|addormentamento
      - senn\w*|ospal\w*|дрем\w*|сонлив\w*|υπνηλ\w*|νυστ\w*|unelia\w*|torke|almos|uyukl\w*
    alone: [n 1]

  eye_movement:
    words: &eyes
      - eyes?|eyelids?
      - augen?\w*|ogen|ogon\w*|øyne\w*|øjne\w*
      - yeux|ojos?|occhi|olhos?|ochi\w*|ocul\w*
      - oczy|oczu|oci|глаз\w*|ματια|ματιων|οφθαλμ\w*|silm\w*|szem\w*|goz\w*
    and: [mov\w*|flutter\w*|\w*beweg\w*|mouv\w*|ruch\w*|движ\w*|κινησ\w*]
  eyes_closed:
    words: *eyes
    and:
      - clos\w*|shut
      - zu|\w*schlossen\w*|\w*schlie\w*|\w*schluss|dicht|\w*sloten|sluit\w*|slutna|stangda|lukke\w*
      - ferm\w*|cerra\w*|cierr\w*|chius\w*|chiud\w*|fecha\w*|inchi\w*
      - zamk\w*|zavr\w*|закр\w*|κλει\w*|kiinni|\w*csuk\w*|kapa\w*
    alone: ['(rest\w* )?(ec|e c|closed?)( rest\w*)?|az|od|blunda\w*|yf|fy|oc|oz|зг|гз|gk']
  eyes_open:
    words: *eyes
    and:
      - open\w*
      - auf|\w*offn\w*|offen\w*|geopend|oppn\w*|apne\w*|abne\w*
      - ouv\w*|abiert\w*|abre|abrir|apert\w*|apre|abert\w*|deschi\w*
      - otw\w*|otev\w*|откр\w*|ανοι\w*|auki|\w*nyit\w*|acik|ac
    alone: ['(rest\w* )?(eo|e o|open)( rest\w*)?|aa|ao|oo|tittar|yo|oy|oa|ог|го|ga']

  awake:
    words:
      - awake\w*|wak(e|es|ing|efulness)|woke|arous\w*|alert|alerted|stage w
      - wach|\w*weck\w*|erwach\w*|wakker|vaken|vagen
      - r?eveil\w*|despiert\w*|despertar|vigilia|ri?sveglio|s?vegli[oa]|acordad[oa]
      - czuwanie|wybudz\w*|бодрств\w*|пробужд\w*|ξυπν\w*|εγρηγορ\w*|hereilla|eber|uyan\w*
  asleep:
    words:
      - asleep|sleep(s|ing)?(?! depriv| stage$)|spindles?|k ?complex\w*|vertex|snor\w*|n?rem
      - stage (n ?)?([2-4]|ii|iii|r)
      - schlaf|schlaft|eingeschlafen|schlafspindel\w*|slaap|slaapt|somn|sover|søvn
      - sommeil|dort|endormie?|sueno|dormid[oa]|duerme|sonno|dorme|sono
      - sen|spi|spanek|сон|спит|υπνοσ|κοιμ\w*|nukkuu|alvas|uyku
    alone: ['n [23]']

  artefact:
    words:
      - art[ei]fa[ck]\w*|mov(e|es|ed|ing|ements?)|swallow\w*|cough\w*|sneez\w*|yawn\w*|chew\w*
      - talk\w*|speech|speak\w*|laugh\w*|cry(ing)?|muscle|tense|clench\w*|electrode|reset condition
      - \w*beweg\w*|schluck\w*|hust\w*|sprich\w*|sprech\w*|muskel\w*|slik\w*|hoest\w*|praat|ror sig
      - mouvements?|bouge|deglu\w*|tou(x|sse)|parle|mov[i]m\w*|tos|tosse|habla|parla|fala|artefatt\w*
      - ruch\w*|kaszel|pohyb|артефакт\w*|движ\w*|глот\w*|каш\w*|κινησ\w*|καταποσ\w*|βηχ\w*|ομιλ\w*|liike|hareket

  task:
    words:
      - task|arithmetic|calculation|counting|counts|reading|oddball|tone
      - aufgabe|\w*rechnen|taak|rekenen
      - tache|calcul|tarea|calculo|compito|calcolo|tarefa
      - zadanie|счет|задани\w*

  blink:  # left to cleaning
    words: [blink\w*|blinzel\w*|lidschlag|knipper\w*|clign\w*|parpade\w*|ammicc\w*|mrug\w*|морг\w*]
