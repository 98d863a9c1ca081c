# The package imports these when they are first used.
from pyhmmdist._runtime.terminal import show_progress as show_progress
from pyhmmdist.correction.change import Change as Change
from pyhmmdist.correction.corrector import Correction as Correction
from pyhmmdist.correction.corrector import Corrector as Corrector
from pyhmmdist.correction.corrector import correct as correct
from pyhmmdist.divergence.chains import align as align
from pyhmmdist.divergence.measures import bhattacharyya as bhattacharyya
from pyhmmdist.divergence.measures import jensen_shannon as jensen_shannon
from pyhmmdist.divergence.measures import kl as kl
from pyhmmdist.divergence.measures import wasserstein as wasserstein
from pyhmmdist.divergence.pairwise import pairwise as pairwise
from pyhmmdist.errors import Error as Error
from pyhmmdist.errors import FileError as FileError
from pyhmmdist.errors import InputError as InputError
from pyhmmdist.errors import InputWarning as InputWarning
from pyhmmdist.formats.models.loading import load_model as load_model
from pyhmmdist.graphs.posteriors import Posteriors as Posteriors
from pyhmmdist.models.acoustic import AcousticModel as AcousticModel
from pyhmmdist.models.emissions import Categorical as Categorical
from pyhmmdist.models.gmm import GMM as GMM
from pyhmmdist.models.hmm import HMM as HMM
from pyhmmdist.retrieval.calibration import Calibration as Calibration
from pyhmmdist.retrieval.hit import Hit as Hit
from pyhmmdist.retrieval.hit import RankedDocument as RankedDocument
from pyhmmdist.retrieval.index import Index as Index
from pyhmmdist.retrieval.index import names as names
from pyhmmdist.retrieval.index import search as search
from pyhmmdist.retrieval.names.name import Name as Name
from pyhmmdist.retrieval.names.name import Spelling as Spelling
from pyhmmdist.sources.user_transcript import Transcript as Transcript

__version__: str
