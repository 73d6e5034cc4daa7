using System.Security.Cryptography;
using System.Text.Json;
using RobustNtc.Codec;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>One picture, from one sender, at one gain.</summary>
/// <param name="Round">From 1.</param>
/// <param name="Picture">Its place in the test set, from 0.</param>
internal sealed record Turn(int Round, double GainDb, int Picture, Trial Sender)
{
    public Picture Original => Sender.Data.Bursts[Picture].Picture;
}

/// <summary>The turns of a sweep on radios, in the order that they go on air. Two hosts derive the same from the same file.</summary>
/// <remarks>
/// The senders take turns on each picture, so that all meet nearly the same channel, and each round goes through every gain, so
/// that slow drift widens the intervals and bends no curve. Who goes first changes from picture to picture.
/// </remarks>
internal sealed class RadioPlan
{
    private const int MaxTurns = 100_000;

    /// <exception cref="InvalidDataException">There are too many turns.</exception>
    public RadioPlan(IReadOnlyList<Trial> senders, SweepRadios radios)
    {
        Senders = senders;
        Radios = radios;
        int pictures = senders[0].Data.Bursts.Count;
        if ((double)radios.Rounds * radios.GainsDb.Length * pictures * senders.Count > MaxTurns)
        {
            throw new InvalidDataException($"the sweep is past the limit of {MaxTurns} pictures on air");
        }

        Turns =
        [
            .. from round in Enumerable.Range(1, radios.Rounds)
            from gainDb in radios.GainsDb
            from picture in Enumerable.Range(0, pictures)
            from place in Enumerable.Range(0, senders.Count)
            select new Turn(round, gainDb, picture, senders[(place + picture + round - 1) % senders.Count]),
        ];
    }

    public IReadOnlyList<Trial> Senders { get; }

    public SweepRadios Radios { get; }

    public IReadOnlyList<Turn> Turns { get; }

    /// <summary>Guards the bursts, and the connection between two hosts.</summary>
    public LinkKey? Key => Senders[0].Key;

    /// <summary>Covers all that the two ends must agree on. Each host may name its own radio in its own way.</summary>
    public string Digest =>
        Hash(
            new
            {
                Senders = Senders.Select(sender => Describe(sender with { Metric = null })),
                Radios.GainsDb,
                Radios.Rounds,
                Radios.MinBackoffDb,
                Radios.FrequencyHz,
                Radios.Sender.FftSize,
            }
        );

    /// <summary>Names a turn's row by all that decides it. Adding gains, rounds or senders to the file changes no other name.</summary>
    public string NameOf(Turn turn) =>
        Hash(
            new
            {
                Sender = Describe(turn.Sender),
                turn.Round,
                turn.GainDb,
                turn.Picture,
                Radios.MinBackoffDb,
                Radios.FrequencyHz,
                Profiles = new[] { Radios.Sender, Radios.Receiver }.Select(radio =>
                    radio is { Tx: { } tx } ? radio with { Tx = tx with { GainDb = null } } : radio
                ),
                Code = CodeVersion.Current,
            }
        );

    /// <summary>The pictures count by their pixels, whatever their folder is called.</summary>
    private static Setting Describe(Trial sender) => Setting.Of(sender) with { Data = "" };

    private static string Hash(object identity) =>
        Convert.ToHexStringLower(SHA256.HashData(JsonSerializer.SerializeToUtf8Bytes(identity, JsonFile.Options)))[..24];
}
