"""The diffusions that chains approach."""

from probability.diffusion.base import Diffusion, DiffusionScaling
from probability.diffusion.cox_ingersoll_ross import CoxIngersollRoss
from probability.diffusion.ornstein_uhlenbeck import OrnsteinUhlenbeck
from probability.diffusion.wright_fisher import WrightFisher

__all__ = ["CoxIngersollRoss", "Diffusion", "DiffusionScaling", "OrnsteinUhlenbeck", "WrightFisher"]
