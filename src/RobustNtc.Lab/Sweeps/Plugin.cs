using System.Reflection;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Sweeps;

/// <summary>An <see cref="ICustomScheme"/> from a user's assembly, and its run over the paper's channel.</summary>
/// <param name="Identity">Eight digits of the assembly's SHA-256.</param>
internal sealed record Plugin(string Name, string Identity, Type Type)
{
    private const double DefaultQuality = 50;

    // Every scheme has a mean power of 1 per cell. The rest is room for rounding.
    private const double MaxPower = 1.001;

    private static readonly Grid Grid = Grid.Paper;

    /// <summary>Every scheme in an assembly. Loading it runs its code.</summary>
    /// <exception cref="InvalidDataException">The file is not an assembly with a scheme in it.</exception>
    public static Plugin[] Load(string path) => FileErrors.Read(path, stream =>
        {
            string identity = Convert.ToHexStringLower(SHA256.HashData(stream))[..8];
            try
            {
                Plugin[] found =
                [
                    .. Assembly
                        .LoadFrom(path)
                        .GetExportedTypes()
                        .Where(type => type.IsAssignableTo(typeof(ICustomScheme)) && !type.IsAbstract)
                        .Select(type => new Plugin(Create(type).Name, identity, type)),
                ];
                return found.Length > 0
                    ? found
                    : throw new InvalidDataException($"it has no public class that implements {nameof(ICustomScheme)}");
            }
            catch (Exception e)
                when (e is BadImageFormatException or TypeLoadException or MissingMethodException or TargetInvocationException)
            {
                throw new InvalidDataException($"it cannot be loaded as a plug-in: {e.GetBaseException().Message}", e);
            }
        });

    /// <summary>A result for each picture.</summary>
    /// <exception cref="InvalidDataException">The scheme failed, or broke the power budget.</exception>
    public List<PictureResult> Run(IEnumerable<Frame> frames, ChannelSettings settings, double? quality)
    {
        // Two instances, so that the receiver cannot see the sender's fields.
        ICustomScheme sender = Create(Type);
        ICustomScheme receiver = Create(Type);
        var channel = new PaperChannel(settings);
        return [.. frames.Select(frame => NamingFailures(() => Send(frame.Picture)))];

        PictureResult Send(Picture picture)
        {
            channel.Advance();
            var snr = channel.Snr.AsReadOnly();
            CustomBurst burst = sender.Send(picture, snr, quality ?? DefaultQuality);
            var source = new PluginCells(burst.Cells);
            using CellStore store = channel.Carry([source]);
            Iq[] arrived = [.. Enumerable.Range(0, burst.Cells.Length).Select(i => CellAt(store, i))];
            PaperCharge charge = channel.Charge(burst.Side.Length, source.Section.Symbols);
            Picture got = receiver.Receive(burst with { Cells = arrived }, snr, picture.Width, picture.Height);
            return new PictureResult
            {
                Name = Name,
                PsnrDb = picture.PsnrDb(got),
                MsSsim = MsSsim.Of(picture, got),
                SideBits = charge.SideBits,
                ChargedSymbols = charge.ChargedSymbols,
                AirTimeMs = charge.AirTimeMs,
            };
        }
    }

    /// <summary>The cell at a place in the plug-in's order, out of the channel's batches.</summary>
    private static Iq CellAt(CellStore store, int index)
    {
        var (symbol, subcarrier) = Math.DivRem(index, Grid.Used);
        return store.Cells(symbol / IqLanes.Count)[subcarrier][symbol];
    }

    private static ICustomScheme Create(Type type) => (ICustomScheme)Activator.CreateInstance(type)!;

    /// <summary>Whatever the user's code throws becomes an error that names the plug-in.</summary>
    private PictureResult NamingFailures(Func<PictureResult> send)
    {
        try
        {
            return send();
        }
        catch (Exception e)
        {
            throw new InvalidDataException($"the plug-in '{Name}' failed: {e.Message}", e);
        }
    }

    /// <summary>
    /// A plug-in's cells as a section of a burst. It lists them symbol by symbol, and the channel takes them in batches of 16 symbols,
    /// with a vector for each subcarrier.
    /// </summary>
    private sealed class PluginCells : ICellSource
    {
        private readonly ReadOnlyMemory<Iq> _values;

        public PluginCells(ReadOnlyMemory<Iq> values)
        {
            _values = values;

            // The cells are sent as they are, so the loading only says that every subcarrier is used.
            int symbols = (values.Length + Grid.Used - 1) / Grid.Used;
            Section = new Section(Loading.Flat(Grid, 2), 0, symbols);
            double power =
                MemoryMarshal.ToEnumerable(values).Sum(cell => (double)cell.Power) / Math.Max(1, Section.Symbols * Grid.Used);
            SettingRange.Require("its cells' mean power", power, 0, MaxPower, "");
        }

        public Section Section { get; }

        public ICellSource Encrypt(ISectionCipher cipher) => throw new NotSupportedException("the paper grid has no keys");

        public void AddTo(int batch, Span<IqLanes> cells)
        {
            int start = batch * IqLanes.Count * Grid.Used;
            for (int i = start; i < Math.Min(_values.Length, start + (IqLanes.Count * Grid.Used)); i++)
            {
                cells[i % Grid.Used][i / Grid.Used] = _values.Span[i];
            }
        }
    }
}
