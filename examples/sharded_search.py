"""Nearest neighbors in a collection that no process holds whole.

torchrun --nproc-per-node 2 examples/sharded_search.py
"""

import torch.distributed

from hwl_torch import HWLKernel, distributed, generators


def main():
    device = distributed.init()
    rank = torch.distributed.get_rank()
    shard = generators.rhg(200, seed=rank)  # or read(f"part{rank}.txt")
    similarities, indices = distributed.kneighbors(HWLKernel(device=device), shard, k=3)
    print(f"rank {rank}: its first item is nearest to {indices[0]}, at {similarities[0].round(3)}")
    torch.distributed.destroy_process_group()


if __name__ == "__main__":
    main()
