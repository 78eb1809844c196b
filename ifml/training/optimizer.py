"""The SOAP optimiser, made to run on every device."""

from typing import Any

import torch
from pytorch_optimizer import SOAP


class PortableSOAP(SOAP):
    """Factorises its small preconditioners on the CPU if the device cannot, as Apple's GPUs cannot.

    That happens only once in `precondition_frequency` steps, so the copies cost little.
    """

    devices_without_factorisations = ("mps",)

    def get_orthogonal_matrix(self, mat: Any) -> list[torch.Tensor]:  # type: ignore[override]
        if not self._needs_cpu:
            return super().get_orthogonal_matrix(mat)
        return _moved(super().get_orthogonal_matrix(_moved(mat, "cpu")), self._device)

    def get_orthogonal_matrix_qr(
        self, state: dict[str, Any], *args: Any, **kwargs: Any
    ) -> list[torch.Tensor]:
        if not self._needs_cpu:
            return super().get_orthogonal_matrix_qr(state, *args, **kwargs)
        on_cpu = {name: _moved(value, "cpu") for name, value in state.items()}
        bases = super().get_orthogonal_matrix_qr(on_cpu, *args, **kwargs)
        state.update({name: _moved(value, self._device) for name, value in on_cpu.items()})
        return _moved(bases, self._device)

    @property
    def _device(self) -> torch.device:
        return self.param_groups[0]["params"][0].device

    @property
    def _needs_cpu(self) -> bool:
        return self._device.type in self.devices_without_factorisations


def _moved(value: Any, device: torch.device | str) -> Any:
    if isinstance(value, list):
        return [_moved(item, device) for item in value]
    return value.to(device, copy=True) if isinstance(value, torch.Tensor) else value
