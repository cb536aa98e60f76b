# SPDX-License-Identifier: GPL-2.0

srcs-selftests/scenarios := selftests/scenarios/party.c selftests/scenarios/play.c
libs-selftests/scenarios := -lte
