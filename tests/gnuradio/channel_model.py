"""Passes cf32 samples through GNU Radio's channel model: echoes, noise at 25 dB, a 100 kHz offset and 20 ppm."""
import sys

from gnuradio import blocks, channels, gr


def main(source: str, destination: str) -> None:
    graph = gr.top_block()
    model = channels.channel_model(
        noise_voltage=0.25 * 10 ** (-25 / 20),
        frequency_offset=100e3 / 15.36e6,
        epsilon=1 + 20e-6,
        taps=[1, 0, 0.3 + 0.2j, 0, 0, -0.1j],
        noise_seed=1,
    )
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, source), model, blocks.file_sink(gr.sizeof_gr_complex, destination))
    graph.run()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: channel_model.py SENT.sigmf-data HEARD.cf32")
    main(sys.argv[1], sys.argv[2])
